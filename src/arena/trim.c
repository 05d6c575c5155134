/* Giving memory back.
 *
 * The trim rule: when more than the threshold (128 KiB) is free at the top, all but the pad
 * (64 KiB) goes back to the source. Likewise, when holes have more than the threshold in idle
 * pages, the largest give theirs up until half is left. The reserve raises both limits, and so
 * does the size of the heap: see `leeway`. */
#include "arena/arena.h"

#include <string.h>

/* The most that goes in one system call, with the lock held: about a third of a millisecond. */
#define RELEASE_STEP (4 * MIB)

/* Each release flushes every core's TLB, and may split a huge page. Waiting lets holes merge, so a
 * large heap drains in a small fraction of the calls. */
#define RELEASE_BATCH_MAX (16 * MIB)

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

/* What may stay resident beyond the threshold. The last two need not be earned, but come out of the
 * reserve's share of live bytes, and so go when those do. */
typedef struct leeway {
    size_t reserve;
    size_t top;   /* the rest of a huge page */
    size_t batch; /* idle pages that wait to be released together, while the heap drains */
} leeway;

INLINE leeway leeway_of(const arena *a) {
    size_t top = huge_pages_suit(&a->heap) ? HUGE_PAGE : 0;
    size_t share = excess(reserve_live_share(a->heap.used), top);
    return (leeway){excess(reserve_allowance(&a->reserve, share), arena_reserve_in_depot(a)), top,
                    min_size(share, RELEASE_BATCH_MAX)};
}

static bool is_over_cap(const arena *a) {
    size_t pool_left = excess(setting(SETTING_RESERVE), reserve_pool_granted());
    size_t cap = a->reserve.granted + pool_left + reserve_live_share(a->heap.used);
    return a->heap.idle > setting(SETTING_TRIM_THRESHOLD) + cap;
}

/* Holes have first call on the reserve, since they are used before the top. */
static NOINLINE void apply_trim_rule(arena *a, leeway l, size_t steps) {
    size_t threshold = setting(SETTING_TRIM_THRESHOLD), pad = setting(SETTING_TOP_PAD);
    size_t for_top = excess(l.reserve, excess(a->heap.idle, threshold));
    size_t top_limit = max_size(threshold, pad) + for_top + l.top;

    size_t returned = shrink_top(a, top_limit, pad + most_of(for_top) + l.top / 2);
    if (a->heap.idle > threshold + max_size(l.reserve, l.batch)) {
        returned +=
            release_holes(a, threshold / 2 + most_of(l.reserve), is_over_cap(a) ? SIZE_MAX : steps);
        a->batch_is_due = a->heap.idle > threshold + l.reserve;
    }
    if (returned) reserve_note_returned(&a->reserve, returned);
    account_settle(&a->account, arena_footprint(a), false);
}

INLINE void settle(arena *a, leeway l, size_t steps) {
    size_t threshold = setting(SETTING_TRIM_THRESHOLD), in_holes = excess(a->heap.idle, threshold);
    if (a->batch_is_due || !tide_is_out(&a->tide)) l.batch = 0;
    a->batch_is_due = false;
    if (unlikely(in_holes > max_size(l.reserve, l.batch) ||
                 heap_top_size(&a->heap) > threshold + l.top + excess(l.reserve, in_holes)))
        apply_trim_rule(a, l, steps);
    arena_note_free_bytes(a);
}

/* This may be the program's last free, so whatever it takes from the batch must go now. */
void arena_settle(arena *a) {
    leeway l = leeway_of(a);
    size_t lost = excess(a->release_batch, l.batch);
    a->release_batch = l.batch;
    settle(a, l, STEPS_PER_CALL + lost / HOLE_WITH_PAGES_MIN);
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
    a->batch_is_due = true;
    settle(a, leeway_of(a), thorough ? SIZE_MAX : STEPS_PER_CALL);
    bool overstocked = arena_reserve_in_depot(a) > a->reserve.earned;
    lock_release(&a->lock);
    if (unused || overstocked) arena_shed(a);
}
