/* Choosing a hole by one of the classic policies, and keeping the index that the policy needs. */
#include "heap/extent.h"

#include <string.h>

/* Before good fit gives up, it tries so many holes of about the right size. A heap that cannot
 * grow would otherwise turn down requests that it plainly has room for. */
enum { LAST_RESORT_TRIES = 64 };

/* ---- The index ---- */

static void index_segment(heap *h, const segment *s) {
    for (chunk *c = segment_first_chunk(s); c != segment_fence(s); c = chunk_next(c)) {
        hole *o = (hole *)c;
        if (chunk_checked_tag(h->key, c) & TAG_USED || o == h->top) continue;
        hole_set_link(h->key, o, HOLE_NEXT, NULL);
        hole_set_link(h->key, o, HOLE_PREVIOUS, NULL);
        placement_insert(h, o);
    }
}

static bool orders_by_address(placement p) {
    return p == PLACE_FIRST_FIT || p == PLACE_NEXT_FIT || p == PLACE_WORST_FIT;
}

void heap_set_placement(heap *h, placement p) {
    ASSERT(p != PLACE_WARM_FIRST && (h->placement != PLACE_WARM_FIRST || !h->segments));
    bool same_index =
        p == h->placement || (orders_by_address(p) && orders_by_address(h->placement));
    h->placement = p;
    if (same_index) return;

    h->tree = (tree){.by_size = p == PLACE_BEST_FIT};
    memset(&h->warm, 0, heap_record_size(h->size) - offsetof(heap, warm));
    for (const segment *s = h->segments; s; s = s->next) index_segment(h, s);
}

size_t heap_largest_hole(const heap *h) {
    if (h->placement != PLACE_GOOD_FIT) return tree_largest(&h->tree, h->key);
    size_t largest = 0;
    for (hole *o = buckets_largest(&h->warm, h->key); o; o = hole_get_link(h->key, o, HOLE_NEXT)) {
        hole_check(h->key, o);
        largest = max_size(largest, hole_size(o));
    }
    return largest;
}

/* ---- The policies ---- */

static hole *good_fit(const heap *h, shape s) {
    hole *o = buckets_find(&h->warm, h->key, s);
    return o ? o : buckets_search(&h->warm, h->key, s, LAST_RESORT_TRIES);
}

/* In a tree by size, the first fit is the best. */
static hole *first_fit(const heap *h, shape s) {
    return tree_find(&h->tree, h->key, s, s.size, NULL);
}

static hole *next_fit(const heap *h, shape s) {
    hole *o = tree_find(&h->tree, h->key, s, s.size, h->rover);
    return o ? o : first_fit(h, s);
}

/* If the largest hole lies badly for an aligned request, a smaller one may still do. */
static hole *worst_fit(const heap *h, shape s) {
    size_t largest = tree_largest(&h->tree, h->key);
    hole *top = heap_top_size(h) > largest ? heap_top_for(h, s) : NULL;
    if (top || largest < s.size) return top;
    hole *o = tree_find(&h->tree, h->key, s, largest, NULL);
    return o ? o : first_fit(h, s);
}

hole *heap_choose(const heap *h, shape s) {
    hole *o = h->placement == PLACE_GOOD_FIT    ? good_fit(h, s)
              : h->placement == PLACE_NEXT_FIT  ? next_fit(h, s)
              : h->placement == PLACE_WORST_FIT ? worst_fit(h, s)
                                                : first_fit(h, s);
    return o ? o : heap_top_for(h, s);
}

chunk *heap_place(heap *h, hole *o, shape s, chunk_kind kind, bool at_end) {
    chunk *c = at_end && o != h->top ? heap_cut_end(h, o, s, kind) : heap_cut(h, o, s, kind);
    h->rover = (char *)chunk_next(c);
    return c;
}
