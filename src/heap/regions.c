/* Adding memory to a heap, and taking it away. */
#include "heap/extent.h"

/* These return the link that leads to the segment, which holds NULL if there is none. */
static segment **segment_starting_at(heap *h, const char *start) {
    segment **link = &h->segments;
    while (*link && (char *)*link != start) link = &(*link)->next;
    return link;
}

static segment **segment_ending_at(heap *h, const char *end) {
    segment **link = &h->segments;
    while (*link && (*link)->end != end) link = &(*link)->next;
    return link;
}

static void move_segment_end(heap *h, const char *from, char *to) {
    segment *s = h->segments;
    while (s->end != from) s = s->next;
    s->end = to;
}

static extent take_top(heap *h) {
    hole_check(h->key, h->top);
    return extent_take(h, h->top);
}

void heap_retire_top(heap *h) {
    if (!h->top) return;
    extent e = take_top(h);
    e.is_top = false;
    chunk_set_tag(h->key, (chunk *)e.end, 0, TAG_USED | TAG_PREVIOUS_FREE);
    extent_put(h, e);
}

/* The usual way to grow. It writes nothing near the old end or the new. */
static void extend_top(heap *h, span region, span clean) {
    move_segment_end(h, region.start, region.end);
    extent e = take_top(h);
    e.end = region.end - TAG_SIZE;
    e.clean = join_clean_runs(e.clean, clean);
    extent_forget_merge_points(&e);
    extent_put(h, e);
}

void heap_add_region(heap *h, span region, bool clean) {
    ASSERT(region.start && span_size(region) >= REGION_MIN);
    ASSERT(h->size + span_size(region) < CHUNK_LIMIT);
    span clean_run = clean ? region : EMPTY_SPAN;
    h->size += span_size(region);

    segment **link_to_above = segment_starting_at(h, region.end), *above = *link_to_above;
    bool follows_top = region.start == heap_top_end(h);
    if (follows_top && !above) {
        extend_top(h, region, clean_run);
        return;
    }
    if (follows_top || !above) heap_retire_top(h);

    /* The new hole takes in the fence of a segment below and the header of one above. */
    char *end = above ? (char *)segment_first_chunk(above) : region.end - TAG_SIZE;
    char *segment_end = above ? above->end : region.end;
    if (above) *link_to_above = above->next;

    segment *s = *segment_ending_at(h, region.start);
    chunk *start = s ? segment_fence(s) : segment_first_chunk((segment *)region.start);
    tag first_tag = s ? chunk_checked_tag(h->key, start) : 0;
    if (!s) {
        s = (segment *)region.start;
        s->next = h->segments;
        h->segments = s;
    }
    s->end = segment_end;

    /* The first page is written to: it holds a segment's header, or will hold a merge point. */
    if (clean) clean_run = span_between(region.start + h->page_size, region.end);
    extent e = extent_plain((char *)start, end, clean_run);
    e.is_top = !above;
    extent_merge(h, e, first_tag);
}

span heap_top_excess(const heap *h, size_t keep, size_t alignment) {
    if (heap_top_size(h) <= keep) return EMPTY_SPAN;
    hole_check(h->key, h->top);
    char *kept_end = (char *)h->top + max_size(keep, TOP_MIN) + TAG_SIZE;
    return span_between(align_up(kept_end, alignment), heap_top_end(h));
}

void heap_remove_excess(heap *h, span excess) {
    ASSERT(excess.end == heap_top_end(h));
    move_segment_end(h, excess.end, excess.start);
    h->size -= span_size(excess);
    extent e = take_top(h);
    e.end = excess.start - TAG_SIZE;
    extent_forget_merge_points(&e);
    extent_put(h, e);
}

span heap_remove_segment(heap *h, hole *o) {
    if (o == h->top || chunk_size(chunk_next(&o->chunk)) != 0) return EMPTY_SPAN;
    segment **link = segment_starting_at(h, (char *)o - SEGMENT_HEADER), *s = *link;
    if (!s) return EMPTY_SPAN;

    extent_take(h, o);
    *link = s->next;
    h->size -= (size_t)(s->end - (char *)s);
    return (span){(char *)s, s->end};
}

void heap_restore_segment(heap *h, span region) {
    segment *s = (segment *)region.start;
    s->next = h->segments;
    h->segments = s;
    h->size += span_size(region);
    extent_put(h, extent_of(h, (hole *)segment_first_chunk(s)));
}

span heap_remove_middle(heap *h, hole *o, size_t alignment) {
    char *lowest = (char *)o + CHUNK_MIN + TAG_SIZE;
    char *highest = (char *)o + hole_size(o) - CHUNK_MIN - SEGMENT_HEADER;
    span middle = span_align((span){lowest, highest}, alignment);
    if (!middle.start) return EMPTY_SPAN;

    segment *below = h->segments, *above = (segment *)middle.end;
    while ((char *)below > (char *)o || below->end < (char *)o) below = below->next;
    extent e = extent_take(h, o);
    *above = *below;
    *below = (segment){above, middle.start};
    h->size -= span_size(middle);
    chunk_set_tag(h->key, segment_fence(below), 0, TAG_USED | TAG_PREVIOUS_FREE);
    extent_put(h, extent_plain(e.start, (char *)segment_fence(below), e.clean));
    extent_put(h, extent_plain((char *)segment_first_chunk(above), e.end, e.clean));
    return middle;
}
