#include "arena/segments.h"

#include "arena/prefault.h"

/* ---- Growing ---- */

/* An arena that finds the break moved by someone else stays away from it, or each step of growth
 * could be a segment of its own. */
static span take_region(arena *a, size_t size) {
    size = round_up(size, a->source.alignment);
    if (a->heap.size + size >= CHUNK_LIMIT) return EMPTY_SPAN;
    char *end = heap_top_end(&a->heap);
    span region = source_take(&a->source, end, size);
    if (end && region.start && region.start != end) a->source.has_left_break = true;
    if (!region.start || page_map_prepare(region)) return region;
    source_give_back(&a->source, region);
    return EMPTY_SPAN;
}

/* A large heap grows in larger steps, which its reserve has room for. Memory that is to be in huge
 * pages has to be there before it is touched. */
static size_t growth_pad(const arena *a) {
    size_t pad = min_size(setting(SETTING_TOP_PAD), CHUNK_LIMIT / 4);
    if (setting(SETTING_HUGE_PAGES) == HUGE_PAGES_ALWAYS) return pad + 2 * HUGE_PAGE;
    return max_size(pad, min_size(reserve_unearned(a->heap.used) / 2, HUGE_PAGE));
}

/* By default, memory for a big block gets no advice, and the host's setting rules. */
static void advise_region(const arena *a, span region, size_t chunk_size) {
    size_t wish = setting(SETTING_HUGE_PAGES);
    if (a->heap.size >= HUGE_PAGE && (wish != HUGE_PAGES_ON || chunk_size < HUGE_PAGE))
        os_advise_huge(region, wish == HUGE_PAGES_ALWAYS);
}

NOINLINE bool arena_grow(arena *a, size_t size, size_t chunk_size) {
    if (!footprint_has_room(excess(arena_footprint(a) + size, a->account.paid))) return false;
    size += SEGMENT_OVERHEAD;
    span region = take_region(a, size + (chunk_size ? growth_pad(a) : 0));
    if (!region.start) region = take_region(a, size);
    if (!region.start) return false;

    page_map_set_owner(region, (page_owner){a->number, NO_CLASS});
    heap_add_region(&a->heap, region, true);
    advise_region(a, region, chunk_size);
    reserve_note_need(&a->reserve, a->heap.used + heap_top_size(&a->heap));
    return true;
}

void arena_advise_again(const arena *a) {
    for (segment *s = a->heap.segments; s; s = s->next)
        advise_region(a, (span){(char *)s, s->end}, HUGE_PAGE);
}

/* ---- Shrinking ---- */

/* The map is cleared first: once the addresses are given back, another arena may get them. */
static bool give_back_to(arena *a, const source *to, span region) {
    prefault_split_huge_pages(region);
    page_map_release(region);
    page_map_set_owner(region, (page_owner){0, NO_CLASS});
    if (source_give_back(to, region)) return true;
    page_map_set_owner(region, (page_owner){a->number, NO_CLASS});
    return false;
}

bool arena_give_back(arena *a, span region) {
    return give_back_to(a, &a->source, region);
}

/* This goes round the break, which can only fall at its end. Each hole costs the process one more
 * mapping, so none is smaller than a block that glibc would map. */
size_t arena_unmap_hole(arena *a) {
    heap *h = &a->heap;
    hole *o = buckets_largest(&h->cold, h->key);
    if (!o || hole_size(o) < TRIM_THRESHOLD_USUAL) return 0;
    span middle = heap_remove_middle(h, o, a->source.alignment);
    if (!middle.start || give_back_to(a, &(source){.alignment = a->source.alignment}, middle))
        return span_size(middle);
    heap_add_region(h, middle, false);
    return 0;
}
