/* From any address to the arena that owns it, before a byte of that memory is read.
 *
 * Arenas own whole granules. The map has two bytes for each: the arena, and the size class if the
 * granule is a slab. A leaf covers 4 GiB, is mapped on first use and stays for good. */
#pragma once

#include "arena/size_class.h"

enum {
    GRANULE_SHIFT = 14,
    LEAF_SHIFT = 32,
    ADDRESS_BITS = 48, /* Linux maps nothing higher unless asked to */
};

#define GRANULE ((size_t)1 << GRANULE_SHIFT)
#define GRANULES_PER_LEAF ((size_t)1 << (LEAF_SHIFT - GRANULE_SHIFT))

/* Written under the owning arena's lock. The owner of a live block may read its entry without. */
typedef _Atomic uint16_t page_entry;

INTERNAL page_entry *_Atomic page_map_leaves[1 << (ADDRESS_BITS - LEAF_SHIFT)];

typedef struct page_owner {
    unsigned arena_number; /* from 1; 0 if no arena has the address */
    size_class slab_class; /* or NOT_A_SLAB */
} page_owner;

INLINE size_t granule_in_leaf(const void *address) {
    return (uint32_t)(uintptr_t)address >> GRANULE_SHIFT;
}

INLINE unsigned page_map_entry(const void *address) {
    size_t root = (uintptr_t)address >> LEAF_SHIFT;
    if (unlikely(root >= COUNT_OF(page_map_leaves))) return 0;
    /* Pairs with the release in ensure_leaf. */
    page_entry *leaf = atomic_load_explicit(&page_map_leaves[root], memory_order_acquire);
    return likely(leaf) ? relaxed_load(&leaf[granule_in_leaf(address)]) : 0;
}

INLINE page_owner page_map_get(const void *address) {
    unsigned entry = page_map_entry(address);
    return (page_owner){entry & 0xff, (size_class)(entry >> 8) - 1};
}

/* Whether an arena has the address, outside its slabs. */
INLINE bool page_map_is_in_heap(const void *address) {
    return page_map_entry(address) - 1 < 0xff;
}

/* Makes sure that page_map_set will work on the region. Returns false if it cannot. */
bool page_map_prepare(span region);

void page_map_set(span granules, page_owner owner);

#define NOT_A_SLAB SIZE_MAX
#define NO_OWNER ((page_owner){0, NOT_A_SLAB})
