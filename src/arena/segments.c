#include "arena/segments.h"

#include "arena/huge_pages.h"

static span take_region(arena *a, size_t size) {
    size = round_up(size, a->source.alignment);
    if (a->heap.size + size >= CHUNK_LIMIT) return EMPTY_SPAN;
    span region = source_take(&a->source, heap_top_end(&a->heap), size);
    if (!region.start || page_map_prepare(region)) return region;
    source_give_back(&a->source, region);
    return EMPTY_SPAN;
}

/* A large heap grows in larger steps, which its reserve has room for. */
static size_t growth_pad(const arena *a) {
    size_t pad = min_size(setting(SETTING_TOP_PAD), CHUNK_LIMIT / 4);
    return max_size(pad, reserve_for_growth(a->heap.used) / 4);
}

NOINLINE bool arena_grow(arena *a, size_t size, bool with_pad) {
    if (!footprint_has_room(excess(arena_footprint(a) + size, account_paid(&a->account))))
        return false;
    size += SEGMENT_OVERHEAD;
    span region = take_region(a, size + (with_pad ? growth_pad(a) : 0));
    if (!region.start) region = take_region(a, size);
    if (!region.start) return false;

    if (a->heap.size + span_size(region) >= HUGE_PAGE)
        os_advise_huge(region, false); /* see huge_pages.h */
    page_map_set_owner(region, (page_owner){a->number, NO_CLASS});
    heap_add_region(&a->heap, region, true);
    return true;
}

/* The map is cleared first: once the addresses are given back, another arena may get them. */
bool arena_give_back(arena *a, span region) {
    if (!source_may_give_back(&a->source, region)) return false;
    huge_pages_prepare_release(region);
    page_map_release(region);
    page_map_set_owner(region, (page_owner){0, NO_CLASS});
    if (source_give_back(&a->source, region)) return true;
    page_map_set_owner(region, (page_owner){a->number, NO_CLASS});
    return false;
}

bool arena_release_pages(span pages) {
    huge_pages_prepare_release(pages);
    return os_release(pages);
}
