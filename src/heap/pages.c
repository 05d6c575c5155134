/* Keeping track of which pages inside holes have memory behind them. */
#include "heap/extent.h"

size_t heap_idle_in(const heap *h, const hole *o) {
    return extent_idle(h, extent_of(h, o));
}

hole *heap_idlest_hole(const heap *h) {
    return h->idle ? buckets_largest(&h->warm, h->key) : NULL;
}

hole *heap_next_short_hole(const heap *h, const hole *after) {
    hole *o = after ? buckets_next(&h->warm, h->key, after)
                    : buckets_find(&h->warm, h->key, (shape){h->page_size, BLOCK_ALIGNMENT, 0});
    return o && hole_size(o) < releasable_hole_min(h) ? o : NULL;
}

/* Holes are cut from the front, so that is the part to release last, unless the back has too few
 * pages to be worth the call. */
span heap_pages_to_release(const heap *h, const hole *o, size_t size) {
    hole_check(h->key, o);
    extent e = extent_of(h, o);
    span pages = extent_pages(h, e);
    size = round_up(min_size(size, span_size(pages)), h->page_size);
    if (size == 0) return EMPTY_SPAN;

    char *end = e.clean.start ? e.clean.start : pages.end;
    span front = span_overlap(pages, (span){end - size, end});
    span back = e.clean.start ? span_overlap(pages, span_of(e.clean.end, size)) : EMPTY_SPAN;
    return span_size(back) >= span_size(front) ? back : front;
}

void heap_mark_released(heap *h, hole *o, span pages) {
    extent e = extent_take(h, o);
    e.clean = pages.start == e.clean.end ? join_clean_runs(e.clean, pages)
                                         : join_clean_runs(pages, e.clean);
    extent_forget_merge_points(&e);
    extent_put(h, e);
}

void heap_mark_resident(heap *h, hole *o, char *end) {
    extent e = extent_take(h, o);
    e.clean = span_overlap(e.clean, span_between(end, e.clean.end));
    extent_put(h, e);
}
