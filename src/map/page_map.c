#include "map/page_map.h"

struct map_chains map_chains SPARSE;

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
    size_t chain = chain_of(address);
    map_leaf *_Atomic *link = &map_chains.first[chain];
    leaf->id = leaf_id(address);
    for (map_leaf *other = NULL; !atomic_compare_exchange_strong(link, &other, leaf);
         other = NULL) {
        if (other->id == leaf->id) return false;
        link = &other->next;
    }
    if (link != &map_chains.first[chain]) return true;
    size_t entries_before = round_down(leaf->id, LEAF_SPAN) / KIB;
    hit_store(map_chains.first_starts[chain],
              (uintptr_t)leaf->starts - entries_before * sizeof *leaf->starts);
    hit_store(map_chains.first_id[chain], leaf->id);
    return true;
}

void page_map_settle(map_leaf *borrowed, const void *address) {
    if (address && link_leaf(borrowed, address)) return;
    map_leaf *surplus = atomic_exchange(&spare_leaf, borrowed);
    if (surplus) os_unmap_quietly(span_of(surplus, leaf_size()));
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

static void release_entries(void *first, size_t size) {
    os_release(span_align(span_of(first, size), os_page_size));
}

void page_map_release(span unused) {
    unused = span_align(unused, HUGE_PAGE); /* what the smallest page of `starts` describes */
    for (char *p = unused.start, *end; p < unused.end; p = end) {
        end = span_overlap(unused, span_of(align_down(p, LEAF_SPAN), LEAF_SPAN)).end;
        map_leaf *leaf = page_map_leaf(p);
        loose_bits *loose = atomic_load(&leaf->loose);
        size_t first = offset_in_leaf(p) / KIB, count = (size_t)(end - p) / KIB;
        release_entries(&leaf->starts[first], count * sizeof *leaf->starts);
        if (loose) release_entries(&loose[first], count * sizeof *loose);
    }
}
