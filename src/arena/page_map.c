#include "arena/page_map.h"

#include "os/memory.h"

#define LEAF_SIZE (GRANULES_PER_LEAF * sizeof(page_entry))

page_entry *_Atomic page_map_leaves[1 << (ADDRESS_BITS - LEAF_SHIFT)] SPARSE;

static bool ensure_leaf(size_t root) {
    if (atomic_load_explicit(&page_map_leaves[root], memory_order_acquire)) return true;
    page_entry *leaf = os_map(NULL, LEAF_SIZE, os_page_size), *none = NULL;
    if (!leaf) return false;
    if (!atomic_compare_exchange_strong_explicit(&page_map_leaves[root], &none, leaf,
                                                 memory_order_acq_rel, memory_order_acquire))
        os_discard(span_of(leaf, LEAF_SIZE));
    return true;
}

bool page_map_prepare(span region) {
    size_t last = (uintptr_t)(region.end - 1) >> LEAF_SHIFT;
    if (last >= COUNT_OF(page_map_leaves)) return false;
    for (size_t root = (uintptr_t)region.start >> LEAF_SHIFT; root <= last; root++)
        if (!ensure_leaf(root)) return false;
    return true;
}

void page_map_set(span granules, page_owner owner) {
    uint16_t entry = (uint16_t)(owner.arena_number | (owner.slab_class + 1) << 8);
    for (char *p = granules.start; p < granules.end; p += GRANULE) {
        page_entry *leaf = relaxed_load(&page_map_leaves[(uintptr_t)p >> LEAF_SHIFT]);
        relaxed_store(&leaf[granule_in_leaf(p)], entry);
    }
}
