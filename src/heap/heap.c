/* Cutting chunks from holes, and merging them back. */
#include "heap/extent.h"

void heap_init(heap *h, secret key, size_t page_size) {
    h->key = key;
    h->page_size = page_size;
}

/* ---- Allocating ---- */

hole *heap_find(const heap *h, shape s) {
    hole *o = buckets_find(&h->warm, h->key, s);
    if (!o) o = buckets_find(&h->cold, h->key, s);
    return o ? o : heap_top_for(h, s);
}

/* Checks the merge points of `e` that start below `limit`, and returns the first that does not. */
INLINE freed *check_merge_points(const heap *h, extent e, char *limit) {
    if (limit > e.end) limit = e.end;
    freed *merge_point = e.merge_point;
    while ((char *)merge_point < limit) merge_point = freed_follow(h->key, merge_point);
    return merge_point;
}

INLINE chunk *cut_after_lead(heap *h, hole *o, size_t lead, shape s, chunk_kind kind) {
    ASSERT(heap_can_cut(h, o, s));
    extent rest = extent_take(h, o);
    char *start = rest.start + lead, *end = start + s.size;
    rest.merge_point = check_merge_points(h, rest, end + sizeof(hole));

    if (lead) extent_put(h, extent_plain(rest.start, start, rest.clean));
    if ((size_t)(rest.end - end) >= CHUNK_MIN) {
        rest.start = end;
        extent_put(h, rest);
    } else {
        end = rest.end;
        set_previous_free(h, (chunk *)end, chunk_checked_tag(h->key, (chunk *)end), false);
    }

    chunk *c = (chunk *)start;
    size_t size = (size_t)(end - start);
    chunk_set_tag(h->key, c, size, TAG_USED | kind | (lead ? TAG_PREVIOUS_FREE : 0));
    freed_erase(chunk_block(c));
    h->used += size;
    return c;
}

chunk *heap_cut(heap *restrict h, hole *o, shape s, chunk_kind kind) {
    return cut_after_lead(h, o, hole_lead(o, s), s, kind);
}

chunk *heap_cut_end(heap *h, hole *o, shape s, chunk_kind kind) {
    return cut_after_lead(h, o, hole_last_lead(o, s), s, kind);
}

/* ---- Freeing ---- */

INLINE tag tag_to_release(heap *h, chunk *c) {
    tag t = chunk_checked_tag(h->key, c);
    if (unlikely(!(t & TAG_USED))) misuse_report(FAULT_DOUBLE_FREE, chunk_block(c));
    h->used -= tag_size(t);
    return t;
}

hole *heap_release_run(heap *restrict h, chunk *first, const chunk *last) {
    tag t = tag_to_release(h, first);
    extent e = extent_plain((char *)first, (char *)first + tag_size(t), EMPTY_SPAN);
    while (e.end <= (char *)last) {
        chunk *c = (chunk *)e.end;
        e.end += tag_size(tag_to_release(h, c));
        chunk_set_tag(h->key, c, 0, 0);
        freed_set(h->key, chunk_block(c), chunk_block(e.end));
    }
    return extent_merge(h, e, t);
}

/* ---- Resizing in place ---- */

hole *heap_hole_after(const heap *h, const chunk *c) {
    chunk *next = chunk_next(c);
    if (chunk_checked_tag(h->key, next) & TAG_USED) return NULL;
    hole_check(h->key, (hole *)next);
    return (hole *)next;
}

void heap_join(heap *h, chunk *c) {
    tag t = chunk_tag(c);
    chunk *next = chunk_next(c);
    chunk_set_tag(h->key, c, tag_size(t) + chunk_size(next), tag_flags(t));
    relaxed_store(&next->tag, 0);
}

chunk *heap_split(heap *h, chunk *c, size_t size) {
    tag t = chunk_tag(c);
    if (tag_size(t) < size + CHUNK_MIN) return NULL;
    chunk *rest = chunk_at(c, size);
    chunk_set_tag(h->key, c, size, tag_flags(t));
    chunk_set_tag(h->key, rest, tag_size(t) - size, TAG_USED);
    return rest;
}

void heap_shrink(heap *h, chunk *c, size_t size) {
    chunk *rest = heap_split(h, c, size);
    if (rest) heap_release(h, rest);
}
