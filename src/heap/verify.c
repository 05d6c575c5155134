/* The verifier of the invariants listed in heap.h. It follows nothing that it has not checked. */
#include "heap/extent.h"

/* What walking the segments found. */
typedef struct heap_totals {
    size_t used, holes, clean, idle, tops;
} heap_totals;

static bool holds_chunk(const heap *h, const void *address) {
    for (const segment *s = h->segments; s; s = s->next)
        if ((void *)segment_first_chunk(s) <= address && address < (void *)segment_fence(s))
            return is_aligned(chunk_block(address), BLOCK_ALIGNMENT);
    return false;
}

static const char *verify_merge_points(const heap *h, extent e) {
    const char *floor = e.start + sizeof(hole);
    const freed *merge_point = e.merge_point;
    for (; (char *)merge_point < e.end; merge_point = merge_point->link) {
        if ((char *)merge_point < floor) return "a hole's merge points are out of order";
        if (!freed_is_sealed(h->key, merge_point))
            return "a merged block was written after it was freed";
        floor = (char *)(merge_point + 1);
    }
    return merge_point == chunk_block(e.end) ? NULL : "a hole's merge points lead past its end";
}

static const char *verify_hole(const heap *h, const hole *o, heap_totals *found) {
    if (o->checksum != hole_checksum(o)) return "a hole's header is damaged";
    extent e = extent_of(h, o);
    if (span_size(span_overlap(e.clean, extent_pages(h, e))) != span_size(e.clean))
        return "a clean run lies outside its hole's pages";
    found->clean += span_size(e.clean);

    if (e.is_top) {
        found->tops++;
        if (hole_size(o) < TOP_MIN) return "the top is too small";
    } else {
        found->holes++;
        found->idle += extent_idle(h, e);
        if (chunk_tag(chunk_of(e.end)) != chunk_tag(&o->chunk)) return "a hole's footer is damaged";
    }
    return verify_merge_points(h, e);
}

static const char *verify_tag(const heap *h, const chunk *c, bool previous_free) {
    tag t = chunk_tag(c);
    if (!tag_is_valid(h->key, c, t)) return "a boundary tag is damaged";
    if (previous_free && !(t & TAG_USED)) return "two holes touch";
    if (previous_free != !!(t & TAG_PREVIOUS_FREE)) return "a \"previous free\" bit is wrong";
    return NULL;
}

static const char *verify_segment(const heap *h, const segment *s, heap_totals *found) {
    const chunk *c = segment_first_chunk(s), *fence = segment_fence(s);
    bool previous_free = false;
    const char *problem;
    for (; c != fence; c = chunk_next(c)) {
        if ((problem = verify_tag(h, c, previous_free))) return problem;
        if (chunk_size(c) < CHUNK_MIN || chunk_next(c) > fence)
            return "chunks do not tile their segment";

        previous_free = !(chunk_tag(c) & TAG_USED);
        if (!previous_free)
            found->used += chunk_size(c);
        else if ((problem = verify_hole(h, (const hole *)c, found)))
            return problem;
        if ((const hole *)c == h->top)
            return chunk_next(c) == fence ? NULL : "the top is not at the end of its segment";
    }
    if ((problem = verify_tag(h, fence, previous_free))) return problem;
    return chunk_size(fence) == 0 && chunk_tag(fence) & TAG_USED ? NULL : "a fence is missing";
}

static bool is_indexable_hole(const heap *h, const hole *o) {
    return holds_chunk(h, o) && o != h->top && !verify_tag(h, &o->chunk, false) &&
           !(chunk_tag(&o->chunk) & TAG_USED) && o->checksum == hole_checksum(o);
}

/* `unseen` counts down the holes, which also ends a list that loops. */
static const char *verify_bucket(const heap *h, const buckets *b, unsigned bucket, size_t *unseen) {
    const hole *previous = NULL;
    for (const hole *o = b->first[bucket]; o;
         previous = o, o = hole_get_link(h->key, o, HOLE_NEXT)) {
        if ((*unseen)-- == 0) return "the buckets hold more holes than the heap";
        if (!is_indexable_hole(h, o)) return "a bucket holds something that is not a hole";
        if (hole_get_link(h->key, o, HOLE_PREVIOUS) != previous) return "a bucket's links disagree";
        bool cold = h->placement == PLACE_WARM_FIRST && extent_is_cold(h, extent_of(h, o));
        if (bucket_of(hole_size(o)) != bucket || cold == (b == &h->warm))
            return "a hole is in the wrong bucket";
    }
    return NULL;
}

static const char *verify_buckets(const heap *h, const buckets *b, size_t *unseen) {
    unsigned existing = h->placement == PLACE_WARM_FIRST ? BUCKET_COUNT : bucket_of(h->size) + 1;
    for (unsigned bucket = 0; bucket < BUCKET_COUNT; bucket++) {
        bool in_use = bucket < existing && b->first[bucket];
        unsigned row = bucket / BUCKETS_PER_ROW;
        if ((b->buckets_in_use[row] >> bucket % BUCKETS_PER_ROW & 1) != in_use ||
            (b->rows_in_use >> row & 1) != (b->buckets_in_use[row] != 0))
            return "a bitmap disagrees with its buckets";
        const char *problem = in_use ? verify_bucket(h, b, bucket, unseen) : NULL;
        if (problem) return problem;
    }
    return NULL;
}

/* Every hole under `o` must come between the two bounds, where those are not NULL. */
static const char *verify_subtree(const heap *h, const hole *o, const hole *low, const hole *high,
                                  size_t *unseen) {
    if ((*unseen)-- == 0) return "the tree holds more holes than the heap";
    if (!is_indexable_hole(h, o)) return "the tree holds something that is not a hole";
    if ((low && !tree_precedes(&h->tree, low, o)) || (high && !tree_precedes(&h->tree, o, high)))
        return "the tree is out of order";

    tree_node n = tree_unpack(h->key, o);
    size_t largest = hole_size(o);
    for (int later = 0; later < 2; later++) {
        const hole *child = n.child[later];
        if (!child) continue;
        if (tree_rank(h->key, child) >= tree_rank(h->key, o)) return "the tree is out of balance";
        const char *problem = verify_subtree(h, child, later ? o : low, later ? high : o, unseen);
        if (problem) return problem;
        largest = max_size(largest, tree_unpack(h->key, child).largest);
    }
    return n.largest == largest ? NULL : "a subtree's largest size is wrong";
}

static const char *verify_index(const heap *h) {
    size_t unseen = h->holes;
    const char *problem = verify_buckets(h, &h->warm, &unseen);
    if (!problem && h->placement == PLACE_WARM_FIRST)
        problem = verify_buckets(h, &h->cold, &unseen);
    if (!problem && h->tree.root) problem = verify_subtree(h, h->tree.root, NULL, NULL, &unseen);
    if (problem || !unseen) return problem;
    return h->tree.root ? "a hole is not in the tree" : "a hole is in no bucket";
}

static const char *verify_segment_list(const heap *h) {
    size_t size = 0;
    for (const segment *s = h->segments; s; s = s->next) {
        size_t length = (uintptr_t)s->end - (uintptr_t)s;
        if (length < REGION_MIN || length > h->size - size) return "a segment's header is damaged";
        size += length;
        if (size == h->size && s->next) return "a segment's header is damaged";
        for (const segment *other = h->segments; other != s; other = other->next)
            if ((char *)other <= s->end && (char *)s <= other->end) return "two segments touch";
    }
    return size == h->size ? NULL : "the heap's size is wrong";
}

const char *heap_verify(const heap *h) {
    heap_totals found = {0};
    const char *problem = verify_segment_list(h);
    for (const segment *s = h->segments; s && !problem; s = problem ? NULL : s->next)
        problem = verify_segment(h, s, &found);
    if (problem) return problem;

    if (found.tops != (h->top != NULL)) return "the top is not a hole of this heap";
    if (found.used != h->used) return "the count of used bytes is wrong";
    if (found.holes != h->holes) return "the count of holes is wrong";
    if (found.clean != h->clean) return "the count of clean bytes is wrong";
    if (found.idle != h->idle) return "the count of idle bytes is wrong";
    return verify_index(h);
}
