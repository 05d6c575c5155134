/* The page map: what Quarry has at any address. It is asked before a byte of that memory is read.
 *
 * A leaf describes 16 MiB of addresses. It is mapped on first use and stays for good, and a hash
 * table finds it, so no address space is reserved. It has an entry
 *
 *   for each KiB       the class of the cacheable blocks that start there, and where the first is;
 *   for each granule   the arena that owns those 16 KiB, and the class if they are in a slab;
 *   for each 2 MiB     whether Quarry has asked for a huge page there;
 *   for each 4 KiB     the direct mapping that starts there;
 *   for each 16 bytes  whether a loose block starts or ends there (loose.h).
 *
 * Slots follow at equal distances, and a medium chunk is longer than a KiB, so the first entry says
 * whether any pointer is a cacheable block.
 *
 * An entry is written by whoever owns the memory. The owner of a live block may read its entries
 * without a lock. */
#pragma once

#include "map/size_class.h"
#include "os/memory.h"

enum {
    ADDRESS_BITS = 48, /* Linux maps nothing higher unless asked to */
    MAP_CHAINS = 4096  /* so that the leaves of 64 GiB in a row have a chain each */
};

/* A hint, which the holder of a medium chunk may set: realloc has given it room to grow. */
enum { ENTRY_IS_GROWING = 64 };

#define GRANULE (16 * KIB)
#define LEAF_SPAN (16 * MIB)

/* A bit for each 16 bytes of a KiB. */
typedef struct loose_bits {
    _Atomic uint64_t first, last;
} loose_bits;

typedef struct map_leaf {
    _Atomic uint16_t starts[LEAF_SPAN / KIB]; /* class << 8 | ENTRY_IS_GROWING | offset / 16 */
    _Atomic uint32_t mappings[LEAF_SPAN / SMALLEST_PAGE];
    uintptr_t id; /* see leaf_id */
    struct map_leaf *_Atomic next;
    loose_bits *_Atomic loose; /* one for each KiB, or NULL until they are needed */
    _Atomic bool huge_pages[LEAF_SPAN / HUGE_PAGE];
    _Atomic uint16_t granules[LEAF_SPAN / GRANULE]; /* class << 8 | arena */
} map_leaf;

/* A chain's first leaf never changes, and the hit path has a short cut to its entries. */
INTERNAL struct map_chains {
    uintptr_t first_id[MAP_CHAINS];     /* zero until the next member is set */
    uintptr_t first_starts[MAP_CHAINS]; /* where its `starts` would have address 0 */
    map_leaf *_Atomic first[MAP_CHAINS];
} map_chains;

typedef struct page_owner {
    unsigned arena_number; /* from 1; 0 if no arena has the address */
    size_class slab_class; /* or NO_CLASS */
} page_owner;

/* It keeps the low four bits of the address, so a misaligned pointer finds no leaf. */
INLINE uintptr_t leaf_id(const void *address) {
    return (uintptr_t)address | (LEAF_SPAN - BLOCK_ALIGNMENT);
}

INLINE size_t offset_in_leaf(const void *address) {
    return (uintptr_t)address % LEAF_SPAN;
}

INLINE size_t chain_of(const void *address) {
    return (uintptr_t)address / LEAF_SPAN % MAP_CHAINS;
}

/* The leaf of a 16-aligned address, or NULL. The loads pair with the stores in link_leaf. */
INLINE map_leaf *page_map_leaf(const void *address) {
    map_leaf *leaf =
        atomic_load_explicit(&map_chains.first[chain_of(address)], memory_order_acquire);
    while (likely(leaf) && unlikely(leaf->id != leaf_id(address))) leaf = atomic_load(&leaf->next);
    return leaf;
}

/* Finds the entry of a pointer's KiB, unless that is in a leaf which is not its chain's first. */
INLINE bool page_map_quick_entry(const void *pointer, size_t *entry) {
    const struct map_chains *chains = (void *)opaque((uintptr_t)&map_chains);
    size_t chain = chain_of(pointer);
    if (unlikely(hit_load(chains->first_id[chain]) != leaf_id(pointer))) return false;
    const uint16_t *starts = (const uint16_t *)hit_load(chains->first_starts[chain]);
    *entry = opaque(hit_load(starts[(uintptr_t)pointer / KIB]));
    return true;
}

INLINE size_class entry_class(size_t entry) {
    return entry >> 8;
}

INLINE bool entry_has_block(size_t entry, const size_classes *table, const void *pointer) {
    size_t position = opaque((uintptr_t)pointer / BLOCK_ALIGNMENT);
    return table->starts[entry_class(entry)] << entry % 64 >> position % 64 & 1;
}

INLINE size_t page_map_entry(const void *pointer) {
    size_t entry;
    if (likely(page_map_quick_entry(pointer, &entry))) return entry;
    const map_leaf *leaf = page_map_leaf(pointer);
    return leaf ? relaxed_load(&leaf->starts[offset_in_leaf(pointer) / KIB]) : 0;
}

/* Whether a slot or a medium chunk, live or freed, starts at this pointer; and if so its class. */
INLINE bool page_map_find_block(const void *pointer, size_class *k) {
    size_t entry = page_map_entry(pointer);
    *k = entry_class(entry);
    return entry_has_block(entry, &classes, pointer);
}

/* For the holder of any block. It does nothing unless that is a medium chunk. */
INLINE void page_map_set_growing(const void *block, bool is_growing) {
    size_t entry = page_map_entry(block);
    if (entry_class(entry) >= FIRST_MEDIUM_CLASS && entry_has_block(entry, &classes, block))
        relaxed_store(&page_map_leaf(block)->starts[offset_in_leaf(block) / KIB],
                      (entry & ~ENTRY_IS_GROWING) | (is_growing ? ENTRY_IS_GROWING : 0));
}

/* Records the first cacheable block in its KiB; or with NO_CLASS, that there is none. */
INLINE void page_map_set_block(const void *block, size_class k) {
    relaxed_store(&page_map_leaf(block)->starts[offset_in_leaf(block) / KIB],
                  (uint16_t)(k ? k << 8 | (uintptr_t)block % KIB / BLOCK_ALIGNMENT : 0));
}

/* For whole KiB within one leaf. */
INLINE void page_map_clear_blocks(span memory) {
    _Atomic uint16_t *entries =
        &page_map_leaf(memory.start)->starts[offset_in_leaf(memory.start) / KIB];
    for (size_t i = 0; i < span_size(memory) / KIB; i++)
        atomic_store_explicit(&entries[i], 0, memory_order_release); /* see loose_size */
}

INLINE page_owner page_map_owner(const void *address) {
    const map_leaf *leaf = page_map_leaf(align_down(address, GRANULE));
    unsigned entry = leaf ? relaxed_load(&leaf->granules[offset_in_leaf(address) / GRANULE]) : 0;
    return (page_owner){entry & 0xff, entry >> 8};
}

void page_map_set_owner(span granules, page_owner owner);

/* Makes sure that the region has leaves. Returns false if it cannot. */
bool page_map_prepare(span region);

/* For an address that is not known yet, when failing later would be too late: borrows a leaf, or
 * returns NULL. page_map_settle uses it if the address needs one, and otherwise takes it back. */
map_leaf *page_map_borrow(void);
void page_map_settle(map_leaf *borrowed, const void *address);

/* Releases those of the map's own pages that describe only this memory, which holds no blocks. */
void page_map_release(span unused);
