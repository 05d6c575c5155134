/* The boundary-tag engine. It takes no lock and makes no system call: its owner does both.
 *
 * A heap is a list of segments, each tiled with chunks:
 *
 *     +---------+-------+-------+- -+-------+-------+       +---------+-------+- -+---------+-+
 *     | segment | chunk | chunk |   | chunk | fence |  -->  | segment | chunk |   |   top   | |
 *     +---------+-------+-------+- -+-------+-------+       +---------+-------+- -+---------+-+
 *
 * A fence is a used tag of size zero, which stops merges. One segment of a growing heap ends in the
 * top instead: a hole that is in no bucket, is cut only when no other fits, and is never used up.
 * Neither its footer nor its fence is written, so the end of the segment stays untouched.
 *
 * Invariants, each checked by heap_verify:
 *   - chunks tile each segment, with valid tags; no two segments touch;
 *   - no two holes touch, and "previous free" is set exactly after a hole;
 *   - every hole has an intact header, merge points and footer, and its clean run is within its
 *     pages;
 *   - every hole but the top is in the right bucket of the right set, and the bitmaps agree; or, if
 *     the placement calls for a tree, in its place there;
 *   - the byte counts are the sums that they claim to be. */
#pragma once

#include "heap/buckets.h"
#include "heap/tree.h"

typedef struct segment {
    struct segment *next;
    char *end;
} segment;

#define SEGMENT_HEADER (sizeof(segment) + TAG_SIZE) /* the padding aligns the first block */
#define SEGMENT_OVERHEAD (SEGMENT_HEADER + TAG_SIZE)
#define TOP_MIN ((size_t)64)
#define REGION_MIN (SEGMENT_OVERHEAD + TOP_MIN)

/* Which hole serves a request. Arenas have the first; private heaps have the others. */
typedef enum placement {
    PLACE_WARM_FIRST, /* a good fit among the warm holes, or else among the cold */
    PLACE_GOOD_FIT,   /* all holes count as warm */
    PLACE_FIRST_FIT,
    PLACE_NEXT_FIT,
    PLACE_BEST_FIT,
    PLACE_WORST_FIT,
} placement;

typedef struct heap {
    secret key;
    size_t page_size;
    segment *segments;
    hole *top;    /* or NULL */
    size_t size;  /* bytes in segments */
    size_t used;  /* bytes in used chunks */
    size_t holes; /* how many, without the top */
    size_t clean; /* bytes in clean pages, the top's too */
    size_t idle;  /* bytes in pages of holes, not the top, that could be released */
    placement placement;
    char *rover; /* the end of the chunk last placed, where next fit resumes */
    tree tree;
    /* Holes whose pages are all clean are kept apart: using one costs page faults, and releasing
     * one gains nothing. These come last: see heap_record_size. */
    buckets warm, cold;
} heap;

/* `h` must be zeroed. */
void heap_init(heap *h, secret key, size_t page_size);

/* ---- Chunks (heap.c) ---- */

/* Returns a hole that the shape fits, or the top if only that does, or NULL. The shape's worst
 * case must be below CHUNK_LIMIT. */
hole *heap_find(const heap *h, shape s);

/* Cuts a used chunk from a hole that was just found. It may be up to CHUNK_MIN larger than asked.
 * Any part of it that was in the hole's clean run is zero. */
chunk *heap_cut(heap *h, hole *o, shape s, chunk_kind kind);

/* The same, from the end of a hole that is not the top. */
chunk *heap_cut_end(heap *h, hole *o, shape s, chunk_kind kind);

/* Returns used chunks in a row to their heap, and the hole that they became part of. */
hole *heap_release_run(heap *h, chunk *first, const chunk *last);

INLINE hole *heap_release(heap *h, chunk *c) {
    return heap_release_run(h, c, c);
}

/* The hole or top right after a used chunk, or NULL. */
hole *heap_hole_after(const heap *h, const chunk *c);

/* Whether heap_cut can take the shape from this hole or top. */
INLINE bool heap_can_cut(const heap *h, const hole *o, shape s) {
    if (o == h->top) s.size += TOP_MIN;
    return hole_fits(o, s);
}

/* The top, checked, if the shape can be cut from it; or NULL. */
INLINE hole *heap_top_for(const heap *h, shape s) {
    if (!h->top) return NULL;
    hole_check(h->key, h->top);
    return heap_can_cut(h, h->top, s) ? h->top : NULL;
}

/* Makes a used chunk and the used chunk after it into one. */
void heap_join(heap *h, chunk *c);

/* Makes a used chunk into two, the first of `size` bytes, and returns the second; or NULL, if the
 * rest is too small to be a chunk. */
chunk *heap_split(heap *h, chunk *c, size_t size);

/* Makes a used chunk into `count` of its kind, all but the last of `size` bytes. They must fit. */
INLINE void heap_divide(heap *h, chunk *c, size_t size, size_t count) {
    tag t = chunk_tag(c);
    unsigned flags = tag_flags(t);
    for (size_t i = 1; i < count; i++, c = chunk_at(c, size), flags &= ~TAG_PREVIOUS_FREE)
        chunk_set_tag(h->key, c, size, flags);
    if (count > 1) chunk_set_tag(h->key, c, tag_size(t) - (count - 1) * size, flags);
}

/* Cuts a used chunk down to `size` and releases the rest, if the rest can be a chunk. */
void heap_shrink(heap *h, chunk *c, size_t size);

/* ---- The other placements (placement.c) ----
 *
 * A heap that has one is searched with heap_choose, not heap_find or heap_idlest_hole. */

/* How much of `struct heap` such a heap touches while it has at most `size` bytes. The rest,
 * buckets that would always be empty, need not exist. */
INLINE size_t heap_record_size(size_t size) {
    return offsetof(heap, warm.first) + (bucket_of(size) + 1) * sizeof(hole *);
}

/* A heap must leave PLACE_WARM_FIRST before it has memory, and cannot return. A change that needs
 * another index visits every chunk. */
void heap_set_placement(heap *h, placement p);

/* Returns the hole or top that the placement chooses for the shape, or NULL. */
hole *heap_choose(const heap *h, shape s);

/* Cuts from the hole that was just chosen. The top is cut from the front in any case. */
chunk *heap_place(heap *h, hole *o, shape s, chunk_kind kind, bool at_end);

/* The size of the largest hole, not counting the top. */
size_t heap_largest_hole(const heap *h);

/* ---- Regions (regions.c) ---- */

/* Adds memory: 16-aligned at both ends, at least REGION_MIN bytes, and `clean` if it is untouched
 * pages. It merges with the segments that it touches. Unless a segment follows it, its end
 * becomes the top. */
void heap_add_region(heap *h, span region, bool clean);

/* Makes the top an ordinary hole, as in a heap that will not grow. */
void heap_retire_top(heap *h);

INLINE size_t heap_top_size(const heap *h) {
    return h->top ? hole_size(h->top) : 0;
}

/* Where the top's segment ends, or NULL. */
INLINE char *heap_top_end(const heap *h) {
    return h->top ? (char *)h->top + hole_size(h->top) + TAG_SIZE : NULL;
}

/* What the heap could do without and still have a top of `keep` bytes. */
span heap_top_excess(const heap *h, size_t keep, size_t alignment);

/* Takes away the end of the top's segment, as found by heap_top_excess. It is not touched. */
void heap_remove_excess(heap *h, span excess);

/* If the hole fills a segment, removes that from the heap and returns it; else the empty span. */
span heap_remove_segment(heap *h, hole *o);

/* Undoes heap_remove_segment, if the memory is still as that left it. */
void heap_restore_segment(heap *h, span region);

/* Splits a segment in two by removing the aligned middle of a hole that is not the top. Returns
 * that, or the empty span. heap_add_region undoes it. */
span heap_remove_middle(heap *h, hole *o, size_t alignment);

INLINE chunk *segment_first_chunk(const segment *s) {
    return chunk_at(s, SEGMENT_HEADER);
}

/* Where the fence is, or would be. Chunks are walked with chunk_next until this. */
INLINE chunk *segment_fence(const segment *s) {
    return chunk_of(s->end);
}

/* ---- Pages (pages.c) ---- */

/* The bytes in pages of a hole, or the top, that are not known to be clean. */
size_t heap_idle_in(const heap *h, const hole *o);

/* One of the largest holes that have idle pages, or NULL. */
hole *heap_idlest_hole(const heap *h);

/* Goes through the warm holes that may have a page, but are too short to count it as idle. Pass
 * NULL for the first. */
hole *heap_next_short_hole(const heap *h, const hole *after);

/* The next idle pages of a hole to release: about `size` bytes, next to its clean run. */
span heap_pages_to_release(const heap *h, const hole *o, size_t size);

/* Records that those pages have been released. */
void heap_mark_released(heap *h, hole *o, span pages);

/* Records that the hole's pages below `end` are resident. */
void heap_mark_resident(heap *h, hole *o, char *end);

/* ---- The verifier (verify.c) ---- */

/* Returns NULL, or a description of the first broken invariant. Damage does not make it crash. */
const char *heap_verify(const heap *h);
