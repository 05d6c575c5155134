/* The page map's shortcut: is this pointer the start of a slot, and of which class? It answers in
 * one lookup and one multiplication, which is what keeps `free` short.
 *
 * The table is indexed by the low 32 bits of the address. Of slabs that are a multiple of 4 GiB
 * apart, the first to come gets the entry; the others are found through the page map.
 *
 * For slots of d bytes let M = floor(2^64 / d) + 1, so that d * M = e (mod 2^64) for some e <= d.
 * A distance of i slots times M is then i * e, while any other distance within the address space
 * comes out far from zero. So with `origin` one slot below the first, (origin - pointer) * M is
 * in [-n * e, -1] exactly when the pointer starts one of the first n slots. That rejects interior
 * pointers, slots not yet carved, and other memory with the same index, all at once. */
#pragma once

#include "arena/page_map.h"

/* Claimed and given up by a slab, under its arena's lock. The owner of a live slot sees its slab's
 * entry whole; anyone else may see a mixture, which fails the test just as either would. */
typedef struct slot_entry {
    _Atomic uintptr_t origin; /* zero if the entry is vacant */
    _Atomic uint32_t slot_class;
    _Atomic uint32_t reach; /* n * e */
} slot_entry;

/* GRANULES_PER_LEAF entries. It never changes, but adding it from memory is an instruction shorter
 * than forming an array's address. */
INTERNAL slot_entry *slot_table;

INLINE uint64_t slot_multiplier(size_class k) {
    return UINT64_MAX / slot_size(k) + 1 + is_power_of_two(slot_size(k));
}

/* `multipliers` has one for each small class. A zero there makes the answer no. */
INLINE bool slot_table_find(const uint64_t *multipliers, const void *pointer, size_class *k) {
    const slot_entry *entry =
        (slot_entry *)opaque((uintptr_t)&slot_table[granule_in_leaf(pointer)]);
    *k = relaxed_load(&entry->slot_class);
    uint64_t product = (relaxed_load(&entry->origin) - (uintptr_t)pointer) * multipliers[*k];
    return product + relaxed_load(&entry->reach) < product;
}

void slot_table_start(void);

/* Returns false if another slab has the entry. The rest are for a slab that has it. */
bool slot_table_claim(const char *first_slot, size_class k);
void slot_table_extend(const char *first_slot, size_class k, size_t slots);
void slot_table_vacate(const char *first_slot);

/* slot_multiplier for every small class, once slot_table_start has run. */
INTERNAL uint64_t slot_multipliers[SMALL_CLASSES];
