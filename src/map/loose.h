/* Loose blocks: blocks of a slab's class that lie in no slab (arena/runs.h). The page map has a bit
 * for the first 16 bytes of each and one for the last, which gives their size.
 *
 * The bits change under the arena's lock. The holder of a block may read its own without. */
#pragma once

#include "map/page_map.h"

/* Makes sure that there are bits for this memory. Returns false if it cannot. */
bool loose_prepare(span memory);

/* The bits of a 16-aligned address, or NULL. The acquire pairs with loose_prepare. */
INLINE loose_bits *loose_bits_of(const char *address) {
    const map_leaf *leaf = page_map_leaf(address);
    loose_bits *all = leaf ? atomic_load_explicit(&leaf->loose, memory_order_acquire) : NULL;
    return all ? all + offset_in_leaf(address) / KIB : NULL;
}

INLINE unsigned loose_index(const char *address) {
    return (uintptr_t)address % KIB / BLOCK_ALIGNMENT;
}

INLINE void loose_toggle_bit(_Atomic uint64_t *bits, const char *address) {
    relaxed_store(bits, relaxed_load(bits) ^ (uint64_t)1 << loose_index(address));
}

/* Adds a block that is not there, or removes one that is. */
INLINE void loose_toggle(span block) {
    const char *last = block.end - BLOCK_ALIGNMENT;
    loose_bits *bits = loose_bits_of(block.start);
    loose_toggle_bit(&bits->first, block.start);
    if (align_down(last, KIB) > block.start) bits = loose_bits_of(last);
    loose_toggle_bit(&bits->last, last);
}

INLINE bool loose_starts_at(const char *address) {
    const loose_bits *bits = loose_bits_of(address);
    return bits && relaxed_load(&bits->first) >> loose_index(address) & 1;
}

INLINE bool loose_ends_at(const char *end) {
    const loose_bits *bits = loose_bits_of(end - BLOCK_ALIGNMENT);
    return bits && relaxed_load(&bits->last) >> loose_index(end - BLOCK_ALIGNMENT) & 1;
}

/* The size of the loose block that starts here, or zero. A slot becomes loose before it leaves the
 * map's other entries, so a thread that has just missed it in those finds it here. Without the
 * lock, it must not be asked before that. */
INLINE size_t loose_size(const char *block) {
    const map_leaf *leaf = page_map_leaf(block);
    if (!leaf) return 0;
    (void)atomic_load_explicit(&leaf->starts[offset_in_leaf(block) / KIB], memory_order_acquire);
    const loose_bits *bits = atomic_load_explicit(&leaf->loose, memory_order_acquire);
    if (bits) bits += offset_in_leaf(block) / KIB;
    if (!bits || !(relaxed_load(&bits->first) >> loose_index(block) & 1)) return 0;
    const char *from = block;
    uint64_t lasts;
    while (!(lasts = relaxed_load(&bits->last) >> loose_index(from)))
        bits = loose_bits_of(from = align_up(from + 1, KIB));
    return (size_t)(from - block) + ((size_t)__builtin_ctzll(lasts) + 1) * BLOCK_ALIGNMENT;
}

/* Like page_map_find_block, for loose blocks too. */
INLINE bool map_find_cacheable(const void *pointer, size_class *k) {
    if (page_map_find_block(pointer, k)) return true;
    size_t size = loose_size(pointer);
    if (size) *k = size <= SMALL_MAX ? size / BLOCK_ALIGNMENT : class_of_slot(size);
    return size != 0;
}
