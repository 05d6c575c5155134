/* Size classes: the kinds of block that caches hold.
 *
 *   small     16 to 1,024 bytes, in steps of 16       slots in slabs
 *   medium    up to 256 KiB, 16 sizes to a doubling   chunks; at most 6% is lost to rounding
 *   aligned   1 to 32 KiB, 4 sizes to a doubling      chunks aligned to 64, 512 or 4,096 bytes
 *
 * A slot is aligned to every power of two that divides its size, so small classes serve most small
 * aligned requests too. A chunk's size is a round number, a multiple of 64, plus 16 if it is medium
 * and 32, 48 or 64 if it is aligned: that is how `free` tells its class from its tag. */
#pragma once

#include "heap/chunk.h"

enum {
    SMALL_SHIFT = 10,
    COMMON_SHIFT = 15,
    MEDIUM_SHIFT = 18,
    SMALL_MAX = 1 << SMALL_SHIFT,
    MEDIUM_MAX = (1 << MEDIUM_SHIFT) + TAG_SIZE, /* a round size, and the 8 bytes that come free */
    /* Larger requests are rounded to a class only if the thread makes them again and again. */
    COMMON_MAX = (1 << COMMON_SHIFT) + TAG_SIZE,

    /* Logarithms of the sizes to a doubling. */
    MEDIUM_STEPS = 4,
    ALIGNED_STEPS = 2,

    ALIGNMENT_TIERS = 3,
    CLASS_ALIGNMENT_MAX = 4096,
    SIZES_PER_TIER = ((COMMON_SHIFT - SMALL_SHIFT) << ALIGNED_STEPS) + 1,

    SMALL_CLASSES = SMALL_MAX / BLOCK_ALIGNMENT,
    FIRST_ALIGNED_CLASS = SMALL_CLASSES + ((MEDIUM_SHIFT - SMALL_SHIFT) << MEDIUM_STEPS),
    CLASS_COUNT = FIRST_ALIGNED_CLASS + ALIGNMENT_TIERS * SIZES_PER_TIER,
    NO_CLASS = CLASS_COUNT,
};

typedef size_t size_class;

/* ---- Round sizes: SMALL_MAX is number 0, and there are 2^steps to each doubling after it ---- */

/* The number of the largest one that is not above `size`. */
INLINE size_t round_size_number(size_t size, unsigned steps) {
    size_t log = floor_log2(size);
    return ((log - SMALL_SHIFT - 1) << steps) + (size >> (log - steps));
}

INLINE size_t round_size(size_t number, unsigned steps) {
    size_t count = (size_t)1 << steps;
    return (count + number % count) << (number / count + SMALL_SHIFT - steps);
}

INLINE bool is_round_size(size_t size, size_t most, unsigned steps) {
    return size >= SMALL_MAX && size <= most &&
           floor_log2(size) - (unsigned)__builtin_ctzll(size) <= steps;
}

/* ---- From a class to its blocks ---- */

INLINE bool class_is_small(size_class k) {
    return k < SMALL_CLASSES;
}

INLINE bool class_is_medium(size_class k) {
    return k >= SMALL_CLASSES && k < FIRST_ALIGNED_CLASS;
}

INLINE size_t slot_size(size_class k) {
    return (k + 1) * BLOCK_ALIGNMENT;
}

INLINE size_t tier_alignment(size_t tier) {
    return (size_t)64 << 3 * tier;
}

/* The bytes of an arena that one block takes. */
INLINE size_t class_footprint(size_class k) {
    if (class_is_small(k)) return slot_size(k);
    if (k < FIRST_ALIGNED_CLASS)
        return round_size(k - SMALL_CLASSES + 1, MEDIUM_STEPS) + BLOCK_ALIGNMENT;
    size_t tier = (k - FIRST_ALIGNED_CLASS) / SIZES_PER_TIER;
    return round_size((k - FIRST_ALIGNED_CLASS) % SIZES_PER_TIER, ALIGNED_STEPS) +
           (tier + 2) * BLOCK_ALIGNMENT;
}

/* The usable size. */
INLINE size_t class_size(size_class k) {
    return class_footprint(k) - (class_is_small(k) ? 0 : TAG_SIZE);
}

/* What a chunk must be aligned to, to belong to the class. */
INLINE size_t class_alignment(size_class k) {
    if (k < FIRST_ALIGNED_CLASS) return BLOCK_ALIGNMENT;
    return tier_alignment((k - FIRST_ALIGNED_CLASS) / SIZES_PER_TIER);
}

/* ---- From a request to its class ---- */

/* For 1 to SMALL_MAX bytes. */
INLINE size_class small_class_of(size_t size) {
    return (size - 1) / BLOCK_ALIGNMENT;
}

/* For more than SMALL_MAX, up to MEDIUM_MAX bytes. */
INLINE size_class medium_class_of(size_t size) {
    return SMALL_CLASSES +
           round_size_number(max_size(size - TAG_SIZE - 1, SMALL_MAX), MEDIUM_STEPS);
}

/* For up to COMMON_MAX bytes, on 32 to CLASS_ALIGNMENT_MAX. */
INLINE size_class aligned_class_of(size_t size, size_t alignment) {
    size_t tier = (floor_log2(alignment) - 4) / 3;
    size_t last = max_size(size, SMALL_MAX) - TAG_SIZE - 1;
    return FIRST_ALIGNED_CLASS + tier * SIZES_PER_TIER + round_size_number(last, ALIGNED_STEPS) + 1;
}

/* The class that serves a request, or NO_CLASS. */
INLINE size_class class_of(size_t size, size_t alignment) {
    if (size > MEDIUM_MAX || alignment > CLASS_ALIGNMENT_MAX) return NO_CLASS;
    size_t slot = round_up(max_size(size, 1), alignment);
    if (slot <= SMALL_MAX) return small_class_of(slot);
    if (alignment <= BLOCK_ALIGNMENT) return medium_class_of(size);
    return size <= COMMON_MAX ? aligned_class_of(size, alignment) : NO_CLASS;
}

/* The class whose chunks are just like this one, or NO_CLASS. */
INLINE size_class class_of_chunk(const chunk *c, size_t size) {
    size_t round = round_down(size - BLOCK_ALIGNMENT, 64), extra = size - round;
    if (likely(extra == BLOCK_ALIGNMENT)) {
        if (round == SMALL_MAX || !is_round_size(round, MEDIUM_MAX, MEDIUM_STEPS)) return NO_CLASS;
        return SMALL_CLASSES + round_size_number(round, MEDIUM_STEPS) - 1;
    }
    size_t tier = extra / BLOCK_ALIGNMENT - 2;
    if (!is_round_size(round, COMMON_MAX, ALIGNED_STEPS) ||
        !is_aligned(chunk_block(c), tier_alignment(tier)))
        return NO_CLASS;
    return FIRST_ALIGNED_CLASS + tier * SIZES_PER_TIER + round_size_number(round, ALIGNED_STEPS);
}
