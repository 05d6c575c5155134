/* The engine's working form of a hole. A hole is taken out of the heap as an extent, reshaped as a
 * plain value, and put back; so buckets, checksums and byte counts are looked after in two places
 * only. */
#pragma once

#include "heap/heap.h"

typedef struct extent {
    char *start, *end;
    freed *merge_point;
    span clean;
    bool is_top;
} extent;

/* A smaller hole is not worth a system call, so its pages never count as idle. It is the lower
 * bound of a bucket, so the largest warm hole has idle pages if any has. */
INLINE size_t releasable_hole_min(const heap *h) {
    return h->page_size * 5 / 2;
}

/* The whole pages that hold nothing: not the header, nor the footer if there is one. */
INLINE span extent_pages(const heap *h, extent e) {
    char *end = e.is_top ? e.end + TAG_SIZE : e.end - TAG_SIZE;
    return span_align((span){e.start + sizeof(hole), end}, h->page_size);
}

INLINE size_t extent_idle(const heap *h, extent e) {
    if ((size_t)(e.end - e.start) < releasable_hole_min(h)) return 0;
    return span_size(extent_pages(h, e)) - span_size(e.clean);
}

INLINE bool extent_is_cold(const heap *h, extent e) {
    return e.clean.start && extent_idle(h, e) == 0;
}

INLINE extent extent_of(const heap *h, const hole *o) {
    return (extent){(char *)o, (char *)o + hole_size(o), o->merge_point, hole_clean(o),
                    o == h->top};
}

/* An extent with no merge points. */
INLINE extent extent_plain(char *start, char *end, span clean) {
    return (extent){start, end, chunk_block(end), clean, false};
}

/* Gives up on the merge points, whose memory is about to be lost or is no longer followed by a
 * block. */
INLINE void extent_forget_merge_points(extent *e) {
    e->merge_point = chunk_block(e->end);
}

/* The index of a heap whose placement is not PLACE_WARM_FIRST. */
static NOINLINE __attribute__((unused)) void placement_insert(heap *h, hole *o) {
    if (h->placement == PLACE_GOOD_FIT)
        buckets_insert(&h->warm, h->key, o, hole_size(o));
    else
        tree_insert(&h->tree, h->key, o);
}

static NOINLINE __attribute__((unused)) void placement_remove(heap *h, hole *o) {
    if (h->placement == PLACE_GOOD_FIT)
        buckets_remove(&h->warm, h->key, o, hole_size(o));
    else
        tree_remove(&h->tree, h->key, o);
}

/* The hole must have passed hole_check. */
INLINE extent extent_take(heap *h, hole *o) {
    extent e = extent_of(h, o);
    h->clean -= span_size(e.clean);
    if (e.is_top) {
        h->top = NULL;
        return e;
    }
    h->holes--;
    size_t idle = extent_idle(h, e);
    h->idle -= idle;
    if (unlikely(h->placement != PLACE_WARM_FIRST))
        placement_remove(h, o);
    else
        buckets_remove(e.clean.start && !idle ? &h->cold : &h->warm, h->key, o,
                       (size_t)(e.end - e.start));
    return e;
}

/* Leaves the next chunk's "previous free" to the caller. */
INLINE hole *extent_put(heap *h, extent e) {
    size_t size = (size_t)(e.end - e.start);
    ASSERT(size >= (e.is_top ? TOP_MIN : CHUNK_MIN));
    if (e.clean.start) e.clean = span_overlap(e.clean, extent_pages(h, e));
    hole *o = hole_write(h->key, e.start, size, e.merge_point, e.clean);
    h->clean += span_size(e.clean);
    if (e.is_top) return h->top = o;

    relaxed_store(&chunk_of(e.end)->tag, chunk_tag(&o->chunk)); /* the footer */
    h->holes++;
    size_t idle = extent_idle(h, e);
    h->idle += idle;
    if (unlikely(h->placement != PLACE_WARM_FIRST))
        placement_insert(h, o);
    else
        buckets_insert(e.clean.start && !idle ? &h->cold : &h->warm, h->key, o, size);
    return o;
}

/* One run can be remembered: both if they touch, or else the longer. */
INLINE span join_clean_runs(span low, span high) {
    if (low.end == high.start) return (span){low.start, high.end};
    return span_size(low) > span_size(high) ? low : high;
}

INLINE void set_previous_free(const heap *h, chunk *c, tag old, bool is_free) {
    unsigned flags = tag_flags(old) & ~(unsigned)TAG_PREVIOUS_FREE;
    chunk_set_tag(h->key, c, tag_size(old), flags | (is_free ? TAG_PREVIOUS_FREE : 0));
}

/* Joins two neighbours. The start of the higher one becomes a merge point. */
INLINE extent join_extents(const heap *h, extent low, extent high) {
    freed_set(h->key, chunk_block(high.start), high.merge_point);
    return (extent){low.start, high.end, low.merge_point, join_clean_runs(low.clean, high.clean),
                    high.is_top};
}

INLINE extent merge_with_previous(heap *h, extent e, tag first_tag) {
    if (!(first_tag & TAG_PREVIOUS_FREE)) return e;
    tag footer = chunk_tag(chunk_of(e.start));
    hole *previous = (hole *)(e.start - tag_size(footer));
    if (unlikely(!tag_is_valid(h->key, &previous->chunk, footer)))
        misuse_report(FAULT_DAMAGED_TAG, chunk_block(e.start));
    if (unlikely(chunk_tag(&previous->chunk) != footer))
        misuse_report(FAULT_DAMAGED_TAG, chunk_block(previous));
    hole_check_header(previous);
    chunk_set_tag(h->key, (chunk *)e.start, 0, 0); /* so that a second free finds no used tag */
    return join_extents(h, extent_take(h, previous), e);
}

INLINE extent merge_with_next(heap *h, extent e) {
    if (e.is_top) return e;
    chunk *next = (chunk *)e.end;
    tag next_tag = chunk_checked_tag(h->key, next);
    if (next_tag & TAG_USED) {
        set_previous_free(h, next, next_tag, true);
        return e;
    }
    hole_check_header((hole *)next);
    return join_extents(h, e, extent_take(h, (hole *)next));
}

/* Merges an extent, which is out of the heap, with the holes on both sides and puts it in.
 * `first_tag` is the tag at its start. A chunk or a fence must follow, unless it is the top. */
INLINE hole *extent_merge(heap *h, extent e, tag first_tag) {
    e = merge_with_next(h, e);
    e = merge_with_previous(h, e, first_tag);
    return extent_put(h, e);
}
