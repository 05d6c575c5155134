/* An arena's dealings with its source, and keeping the page map in step. */
#include "arena/arena.h"

/* A large heap grows to the end of a huge page, so that the next one can be faulted in whole. */
static size_t generous_size(const arena *a, size_t size) {
    size += min_size(setting(SETTING_TOP_PAD), CHUNK_LIMIT / 4);
    char *end = heap_top_end(&a->heap);
    if (end && huge_pages_suit(&a->heap)) return (size_t)(align_up(end + size, HUGE_PAGE) - end);
    return round_up(size, a->source.alignment);
}

static span take_region(arena *a, size_t size) {
    if (a->heap.size + size >= CHUNK_LIMIT) return EMPTY_SPAN;
    span region = source_take(&a->source, heap_top_end(&a->heap), size);
    if (!region.start || page_map_prepare(region)) return region;
    source_give_back(&a->source, region);
    return EMPTY_SPAN;
}

bool arena_grow(arena *a, size_t size) {
    if (!footprint_has_room(excess(arena_footprint(a) + size, a->account.paid))) return false;
    size += SEGMENT_OVERHEAD;
    span region = take_region(a, generous_size(a, size));
    if (!region.start) region = take_region(a, round_up(size, a->source.alignment));
    if (!region.start) return false;

    if (a->heap.size + span_size(region) >= HUGE_PAGE)
        os_advise_huge(region, false); /* see huge_pages.h */
    page_map_set(region, (page_owner){a->number, NOT_A_SLAB});
    heap_add_region(&a->heap, region, true);
    return true;
}

/* The map is cleared first: once the addresses are given back, another arena may get them. */
bool arena_give_back(arena *a, span region) {
    if (!source_may_give_back(&a->source, region)) return false;
    page_map_set(region, NO_OWNER);
    if (source_give_back(&a->source, region)) return true;
    page_map_set(region, (page_owner){a->number, NOT_A_SLAB});
    return false;
}
