#include "arena/trim.h"

#include "arena/prefault.h"
#include "arena/segments.h"

/* Locked pages cannot be released. They count as clean all the same, or they would be tried again
 * and again while other holes wait; but calloc must not take them to be zero. */
static void note_unreleased(arena *a, span pages) {
    if (!a->unreleased.start || pages.start < a->unreleased.start)
        a->unreleased.start = pages.start;
    if (pages.end > a->unreleased.end) a->unreleased.end = pages.end;
}

/* At most a huge page, so that the lock is held briefly. So large a step stops at the edge of one,
 * which is quicker to release than to split. */
static span pages_for_step(const arena *a, const hole *o, size_t size) {
    span pages = heap_pages_to_release(&a->heap, o, min_size(size, HUGE_PAGE));
    if (span_size(pages) < HUGE_PAGE) return pages;
    if (pages.start == hole_clean(o).end)
        return (span){pages.start, align_down(pages.end, HUGE_PAGE)};
    return (span){align_up(pages.start, HUGE_PAGE), pages.end};
}

/* Returns the bytes that went: about `size`, or fewer. */
static size_t release_step(arena *a, hole *o, size_t size) {
    span pages = pages_for_step(a, o, size);
    prefault_split_huge_pages(pages);
    if (!os_release(pages)) note_unreleased(a, pages);
    heap_mark_released(&a->heap, o, pages);
    span around = {align_down(pages.start, HUGE_PAGE), align_up(pages.end, HUGE_PAGE)};
    page_map_release(span_overlap(around, hole_clean(o)));
    return span_size(pages);
}

/* A top that cannot shrink, as when the program has raised the break, becomes an ordinary hole. */
static void shrink_top(arena *a, size_t keep) {
    span surplus = heap_top_excess(&a->heap, keep, a->source.alignment);
    if (!surplus.start) return;
    if (arena_give_back(a, surplus)) {
        heap_remove_excess(&a->heap, surplus);
    } else {
        heap_retire_top(&a->heap);
        a->source.has_left_break = true;
    }
}

/* What the top is to keep when `size` bytes go. A long step stops at the edge of a huge page. */
static size_t top_after_step(const arena *a, size_t size) {
    size_t top = heap_top_size(&a->heap), end = (uintptr_t)heap_top_end(&a->heap) - size;
    if (top - trim_top_limit() <= size) return trim_top_pad();
    return top - size + (size >= HUGE_PAGE ? round_up(end, HUGE_PAGE) - end : 0);
}

/* Gives back about `size` of the spare bytes, and half the threshold. The top goes first, since
 * holes are used before it. Returns false if nothing can go. */
static bool trim_step(arena *a, size_t size) {
    heap *h = &a->heap;
    size_t top = heap_top_size(h), footprint = arena_footprint(a);
    size_t threshold = setting(SETTING_TRIM_THRESHOLD);
    if (top > trim_top_limit()) shrink_top(a, top_after_step(a, size + threshold / 2));
    if (heap_top_size(h) == top) {
        if (h->idle <= threshold) return false;
        release_step(a, heap_idlest_hole(h), min_size(size, h->idle - threshold) + threshold / 2);
    }
    a->reserve.returned += excess(footprint, arena_footprint(a));
    account_settle(&a->account, arena_footprint(a), false);
    return true;
}

/* Going past the allowance makes the calls few when a large heap drains. Other threads may free
 * while the lock is paused, and see to that themselves. */
NOINLINE void trim_by(arena *a, size_t surplus) {
    size_t margin = min_size(reserve_unearned(a->heap.used) / 2, HUGE_PAGE);
    for (size_t spare = trim_spare(a); trim_step(a, surplus + margin); spare = trim_spare(a)) {
        surplus = min_size(excess(surplus, excess(spare, trim_spare(a))), trim_surplus(a));
        if (surplus == 0) return;
        lock_pause(&a->lock);
    }
}

void trim_overdue(arena *a) {
    size_t spare = trim_spare(a), overdue = a->reserve.overdue;
    bool has_trimmed = trim_step(a, min_size(overdue, HUGE_PAGE));
    a->reserve.overdue = has_trimmed ? excess(overdue, excess(spare, trim_spare(a))) : 0;
    trim_note_change(a);
}

/* A pause would lose the place in the list. Returns whether there were any. */
static bool release_pages_of_short_holes(arena *a) {
    heap *h = &a->heap;
    size_t clean = h->clean;
    for (hole *o = heap_next_short_hole(h, NULL), *next; o; o = next) {
        next = heap_next_short_hole(h, o);
        if (heap_pages_to_release(h, o, hole_size(o)).start) release_step(a, o, hole_size(o));
    }
    return h->clean > clean;
}

/* The work is fixed beforehand, since other threads may free while the lock is paused. */
bool trim_all(arena *a, size_t pad) {
    heap *h = &a->heap;
    size_t footprint = arena_footprint(a);
    pad = min_size(pad, CHUNK_LIMIT);
    shrink_top(a, pad);
    while (h->top && heap_idle_in(h, h->top) > pad)
        release_step(a, h->top, heap_idle_in(h, h->top) - pad);

    bool any = arena_footprint(a) < footprint || h->idle;
    for (size_t left = h->idle; left && h->idle; lock_pause(&a->lock))
        left = excess(left, release_step(a, heap_idlest_hole(h), h->idle));
    any |= release_pages_of_short_holes(a);
    reserve_forfeit(&a->reserve);
    account_settle(&a->account, arena_footprint(a), true);
    trim_note_change(a);
    return any;
}
