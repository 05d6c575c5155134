#include "map/page_map.h"

map_leaf *_Atomic map_chains[MAP_CHAINS] SPARSE;

static map_leaf *_Atomic spare_leaf;

static size_t leaf_size(void) {
    return round_up(sizeof(map_leaf), os_page_size);
}

map_leaf *page_map_borrow(void) {
    map_leaf *leaf = atomic_exchange(&spare_leaf, NULL);
    return leaf ? leaf : os_map(NULL, leaf_size(), os_page_size);
}

/* Returns false if the address has a leaf already. */
static bool link_leaf(map_leaf *leaf, const void *address) {
    map_leaf *_Atomic *chain = &map_chains[(uintptr_t)address / LEAF_SPAN % MAP_CHAINS];
    for (map_leaf *first = atomic_load(chain); !page_map_leaf(address);) {
        leaf->id = leaf_id(address);
        leaf->next = first;
        if (atomic_compare_exchange_strong(chain, &first, leaf)) return true;
    }
    return false;
}

void page_map_settle(map_leaf *borrowed, const void *address) {
    if (address && link_leaf(borrowed, address)) return;
    map_leaf *surplus = atomic_exchange(&spare_leaf, borrowed);
    if (surplus) os_discard(span_of(surplus, leaf_size()));
}

bool page_map_prepare(span region) {
    for (char *p = region.start; p < region.end; p = align_up(p + 1, LEAF_SPAN)) {
        if (page_map_leaf(p)) continue;
        map_leaf *leaf = page_map_borrow();
        if (!leaf) return false;
        page_map_settle(leaf, p);
    }
    return true;
}

void page_map_set_owner(span granules, page_owner owner) {
    for (char *p = granules.start; p < granules.end; p += GRANULE)
        relaxed_store(&page_map_leaf(p)->granules[offset_in_leaf(p) / GRANULE],
                      (uint16_t)(owner.slab_class << 8 | owner.arena_number));
}

void page_map_release(span unused) {
    unused = span_align(unused, HUGE_PAGE); /* what the smallest page of `starts` describes */
    for (char *p = unused.start, *end; p < unused.end; p = end) {
        end = span_overlap(unused, span_of(align_down(p, LEAF_SPAN), LEAF_SPAN)).end;
        void *first = &page_map_leaf(p)->starts[offset_in_leaf(p) / KIB];
        span pages = span_align(span_of(first, (size_t)(end - p) / KIB * 2), os_page_size);
        if (pages.start) os_release(pages);
    }
}
