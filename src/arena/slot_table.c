#include "arena/slot_table.h"

#include "os/memory.h"

static _Alignas(CACHE_LINE) slot_entry slot_entries[GRANULES_PER_LEAF] SPARSE;
slot_entry *slot_table = slot_entries;
uint64_t slot_multipliers[SMALL_CLASSES];

void slot_table_start(void) {
    for (size_class k = 0; k < SMALL_CLASSES; k++) slot_multipliers[k] = slot_multiplier(k);
}

/* A huge page in the table would cost a small process 2 MiB. */
static void keep_table_sparse(void) {
    static _Atomic bool done;
    if (relaxed_load(&done)) return;
    os_advise_huge(span_align(span_of(slot_entries, sizeof slot_entries), os_page_size), false);
    relaxed_store(&done, true);
}

bool slot_table_claim(const char *first_slot, size_class k) {
    keep_table_sparse();
    slot_entry *entry = &slot_table[granule_in_leaf(first_slot)];
    uintptr_t vacant = 0;
    /* Pairs with the release in slot_table_vacate. */
    if (!atomic_compare_exchange_strong_explicit(&entry->origin, &vacant,
                                                 (uintptr_t)first_slot - slot_size(k),
                                                 memory_order_acquire, memory_order_relaxed))
        return false;
    relaxed_store(&entry->slot_class, (uint32_t)k);
    return true;
}

void slot_table_extend(const char *first_slot, size_class k, size_t slots) {
    relaxed_store(&slot_table[granule_in_leaf(first_slot)].reach,
                  (uint32_t)(slots * slot_size(k) * slot_multipliers[k]));
}

void slot_table_vacate(const char *first_slot) {
    slot_entry *entry = &slot_table[granule_in_leaf(first_slot)];
    relaxed_store(&entry->reach, 0);
    atomic_store_explicit(&entry->origin, 0, memory_order_release);
}
