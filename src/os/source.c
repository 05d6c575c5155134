#include "os/source.h"

#include "os/memory.h"

/* ---- The program break ---- */

lock break_lock;
static char *lowest_break; /* under break_lock; NULL until memory has come from the break */

static span raise_break(size_t size, size_t alignment) {
    char *old = os_move_break(0);
    if (!old) return EMPTY_SPAN;
    size_t change = size + (size_t)(align_up(old, alignment) - old);
    char *start = os_move_break((intptr_t)change);
    /* If the program moved the break in between, the region may be misaligned, and is its to
     * lower again: leave it. */
    if (start != old) return EMPTY_SPAN;
    if (!lowest_break) lowest_break = start;
    return span_of(align_up(start, alignment), size);
}

static bool is_below_break(const char *address) {
    return lowest_break && lowest_break <= address && address < os_move_break(0);
}

static bool is_from_break(span region) {
    return is_below_break(region.start) || is_below_break(region.end - 1);
}

static bool ends_at_break(span region) {
    return region.start >= lowest_break && region.end == os_move_break(0);
}

/* ---- Lanes ----
 *
 * The kernel hands out mappings from the top down, but a heap grows and trims at its upper end. So
 * each heap starts in a lane of its own, far below the kernel's choices, and asks for the
 * addresses that follow. Nothing is reserved: a lane is only a hint, and costs no address space. */

enum {
    LANE_COUNT = 1024,
    LANE_SHIFT = 12, /* a lane is about 1/4096 of the address space */
};

static char *next_lane(void) {
    static _Atomic uintptr_t anchor;
    static _Atomic size_t lanes_taken;

    uintptr_t high = relaxed_load(&anchor);
    if (!high) {
        void *page = os_map(NULL, os_page_size, os_page_size);
        if (!page) return NULL;
        os_unmap_quietly(span_of(page, os_page_size));
        relaxed_store(&anchor, high = (uintptr_t)page);
    }
    /* The odd fraction spreads the lanes evenly over tables indexed by low address bits. */
    size_t width = ((size_t)1 << floor_log2(high)) >> LANE_SHIFT;
    width += width / 512 * 79;
    size_t lane = relaxed_add(&lanes_taken, 1) % LANE_COUNT + 1;
    return (char *)round_down(high - lane * width, HUGE_PAGE);
}

static span map_region(char *end, size_t size, size_t alignment) {
    char *start = NULL;
    if (end) {
        start = os_map(end, size, alignment);
        if (!start) return EMPTY_SPAN;
        if (start != end && os_unmap_quietly(span_of(start, size))) start = NULL;
    }
    if (!start) start = os_map(next_lane(), size, alignment);
    if (CHECKED && start) checker_add_region(span_of(start, size));
    return start ? span_of(start, size) : EMPTY_SPAN;
}

/* ---- Both ---- */

span source_take(const source *s, char *end, size_t size) {
    if (s->use_break) {
        lock_acquire(&break_lock);
        span region = s->has_left_break ? EMPTY_SPAN : raise_break(size, s->alignment);
        if (end && is_below_break(end - 1)) end = NULL; /* a mapping there would block the break */
        lock_release(&break_lock);
        if (CHECKED && region.start) checker_add_region(region);
        if (region.start) return region;
    }
    return map_region(end, size, s->alignment);
}

INLINE bool note_given_back(span region, bool succeeded) {
    if (CHECKED && !succeeded) checker_add_region(region);
    return succeeded;
}

bool source_give_back(const source *s, span region) {
    if (CHECKED) checker_remove_region(region);
    if (s->use_break) {
        lock_acquire(&break_lock);
        bool from_break = is_from_break(region);
        bool lowered =
            from_break && ends_at_break(region) && os_move_break(-(intptr_t)span_size(region));
        lock_release(&break_lock);
        if (from_break) return note_given_back(region, lowered);
    }
    return note_given_back(region, os_unmap(region));
}
