/* Giving memory back.
 *
 * The trim rule: when more than the threshold (128 KiB) is free at the top, all but the pad
 * (64 KiB) goes back to the source. Likewise, when holes have more than the threshold in idle
 * pages, the largest give theirs up until half is left. The reserve raises both limits. */
#include "arena/arena.h"

#include <string.h>

/* The most that goes in one system call, with the lock held: about a third of a millisecond. */
#define RELEASE_STEP (4 * MIB)

/* When a reserve that is spread over many holes shrinks, the calls that follow share the work. */
enum { STEPS_PER_CALL = 64 };

static size_t release_step(arena *a, hole *o, size_t size) {
    span pages = heap_pages_to_release(&a->heap, o, min_size(size, RELEASE_STEP));
    if (!pages.start) return 0;
    /* Locked pages cannot be released. Zeroing them makes them as good as clean, so that they are
     * not tried again and again while other holes wait. */
    if (!os_release(pages)) memset(pages.start, 0, span_size(pages));
    heap_mark_released(&a->heap, o, pages);
    return span_size(pages);
}

/* Other threads may free while the lock is paused, so the work is fixed beforehand. */
static size_t release_holes(arena *a, size_t keep, size_t steps) {
    size_t goal = excess(a->heap.idle, keep), released = 0;
    while (released < goal && a->heap.idle > keep && steps > 0) {
        size_t step = release_step(a, heap_idlest_hole(&a->heap), a->heap.idle - keep);
        released += step;
        steps -= step < RELEASE_STEP; /* a big block is released by its own free */
        if (released < goal) lock_pause(&a->lock);
    }
    return released;
}

static size_t top_idle(const arena *a) {
    return a->heap.top ? heap_idle_in(&a->heap, a->heap.top) : 0;
}

/* If the top cannot shrink, because the program has raised the break, its pages can still go. */
static size_t release_top(arena *a, size_t limit, size_t keep) {
    size_t goal = top_idle(a) > limit ? top_idle(a) - keep : 0, released = 0;
    while (released < goal) released += release_step(a, a->heap.top, goal - released);
    return released;
}

/* Returns the resident bytes that went. */
static size_t shrink_top(arena *a, size_t limit, size_t keep) {
    span surplus = heap_top_excess(&a->heap, keep, a->source.alignment);
    if (!surplus.start || heap_top_size(&a->heap) <= limit) return 0;
    if (!arena_give_back(a, surplus)) return release_top(a, limit, keep);

    size_t before = arena_footprint(a);
    heap_remove_excess(&a->heap, surplus);
    return excess(before, arena_footprint(a));
}

/* Stopping short of the allowance makes the calls few when a large heap drains. */
static size_t most_of(size_t allowance) {
    return allowance - allowance / 8;
}

/* Holes have first call on the reserve, since they are used before the top. */
static NOINLINE void apply_trim_rule(arena *a, size_t allowance, size_t huge_slack, bool thorough) {
    size_t threshold = setting(SETTING_TRIM_THRESHOLD), pad = setting(SETTING_TOP_PAD);
    size_t for_top = excess(allowance, excess(a->heap.idle, threshold));
    size_t top_limit = max_size(threshold, pad) + for_top + huge_slack;

    size_t returned = shrink_top(a, top_limit, pad + most_of(for_top) + huge_slack / 2);
    size_t pool_left = excess(setting(SETTING_RESERVE), reserve_pool_granted());
    size_t cap = a->reserve.granted + pool_left + reserve_live_share(a->heap.used);
    bool over_cap = a->heap.idle > threshold + cap;
    if (a->heap.idle > threshold + allowance)
        returned += release_holes(a, threshold / 2 + most_of(allowance),
                                  thorough || over_cap ? SIZE_MAX : STEPS_PER_CALL);
    if (returned) reserve_note_returned(&a->reserve, returned);
    account_settle(&a->account, arena_footprint(a), false);
}

INLINE void settle(arena *a, bool thorough) {
    size_t huge_slack = huge_pages_suit(&a->heap) ? HUGE_PAGE : 0;
    size_t allowance =
        reserve_allowance(&a->reserve, excess(reserve_live_share(a->heap.used), huge_slack));
    allowance = excess(allowance, arena_reserve_in_depot(a));
    size_t threshold = setting(SETTING_TRIM_THRESHOLD);
    size_t over =
        excess(a->heap.idle, threshold) + excess(heap_top_size(&a->heap), threshold + huge_slack);
    if (unlikely(over > allowance)) apply_trim_rule(a, allowance, huge_slack, thorough);
    arena_note_free_bytes(a);
}

void arena_settle(arena *a) {
    settle(a, false);
}

bool arena_trim(arena *a, size_t pad) {
    lock_acquire(&a->lock);
    size_t before = arena_footprint(a);
    lock_release(&a->lock);
    arena_shed(a);

    lock_acquire(&a->lock);
    pad = min_size(pad, CHUNK_LIMIT);
    size_t returned = shrink_top(a, pad, pad);
    returned += release_top(a, pad, pad);
    returned += release_holes(a, 0, SIZE_MAX);
    reserve_forfeit(&a->reserve);
    account_settle(&a->account, arena_footprint(a), true);
    arena_note_free_bytes(a);
    bool any = returned > 0 || arena_footprint(a) < before;
    lock_release(&a->lock);
    return any;
}

void arena_follow_settings(arena *a) {
    lock_acquire(&a->lock);
    if (reserve_pool_granted() > setting(SETTING_RESERVE)) reserve_forfeit(&a->reserve);
    lock_release(&a->lock);
    arena_shed(a);
}

void arena_age(arena *a, uint64_t periods, bool thorough) {
    lock_acquire(&a->lock);
    bool unused = a->reserve.least_free == a->reserve.most_free;
    reserve_review(&a->reserve, relaxed_load(&a->free_bytes), periods);
    settle(a, thorough);
    bool overstocked = arena_reserve_in_depot(a) > a->reserve.earned;
    lock_release(&a->lock);
    if (unused || overstocked) arena_shed(a);
}
