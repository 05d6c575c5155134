/* Size classes: the sizes that caches hold.
 *
 *   small    16 to 1,024 bytes in steps of 16       slots in slabs
 *   medium   up to 32 KiB, 16 classes per doubling  chunks; at most 6% is lost to rounding
 *
 * A medium class holds a round number of bytes plus 8, since that and a tag make a chunk. */
#pragma once

#include "heap/chunk.h"

enum {
    SMALL_SHIFT = 10,
    MEDIUM_SHIFT = 15,
    CLASS_STEP_SHIFT = 4, /* of the classes per doubling */

    SMALL_MAX = 1 << SMALL_SHIFT,
    MEDIUM_MAX = (1 << MEDIUM_SHIFT) + TAG_SIZE,
    SMALL_CLASSES = SMALL_MAX / BLOCK_ALIGNMENT,
    CLASS_COUNT = SMALL_CLASSES + ((MEDIUM_SHIFT - SMALL_SHIFT) << CLASS_STEP_SHIFT),
    NO_CLASS = CLASS_COUNT,
};

typedef size_t size_class;

INLINE bool class_is_small(size_class k) {
    return k < SMALL_CLASSES;
}

/* For 1 to SMALL_MAX bytes. */
INLINE size_class small_class_of(size_t size) {
    return (size - 1) / BLOCK_ALIGNMENT;
}

/* The medium class that is next above a round size, from SMALL_MAX on. */
INLINE size_class class_above(size_t size) {
    size_t steps = 1 << CLASS_STEP_SHIFT, log = floor_log2(size);
    return SMALL_CLASSES + (log - SMALL_SHIFT) * steps + (size >> (log - CLASS_STEP_SHIFT)) - steps;
}

/* For more than SMALL_MAX, up to MEDIUM_MAX bytes. */
INLINE size_class medium_class_of(size_t size) {
    return class_above(max_size(size - TAG_SIZE - 1, SMALL_MAX));
}

INLINE size_t slot_size(size_class k) {
    return (k + 1) * BLOCK_ALIGNMENT;
}

/* The usable size of the class's blocks. */
INLINE size_t class_size(size_class k) {
    if (class_is_small(k)) return slot_size(k);
    size_t steps = 1 << CLASS_STEP_SHIFT, medium = k - SMALL_CLASSES;
    return ((steps + medium % steps + 1) << (medium / steps + SMALL_SHIFT - CLASS_STEP_SHIFT)) +
           TAG_SIZE;
}

/* The bytes of an arena that one such block takes. */
INLINE size_t class_footprint(size_class k) {
    return class_is_small(k) ? slot_size(k) : class_size(k) + TAG_SIZE;
}

/* The medium class whose chunks have exactly this size, or NO_CLASS. */
INLINE size_class class_of_chunk(size_t size) {
    size_t round = size - 2 * TAG_SIZE;
    if (round <= SMALL_MAX || round > 1 << MEDIUM_SHIFT) return NO_CLASS;
    unsigned shift = floor_log2(round) - CLASS_STEP_SHIFT;
    return round >> shift << shift == round ? class_above(round) - 1 : NO_CLASS;
}

/* The class that serves a size, or NO_CLASS. Slots are aligned to every power of two that divides
 * their size, so a small class can honour an alignment; a medium block has to be looked at. */
INLINE size_class class_of(size_t size, size_t alignment) {
    if (size > MEDIUM_MAX) return NO_CLASS;
    if (size > SMALL_MAX) return medium_class_of(size);
    if (alignment > SMALL_MAX) return NO_CLASS;
    return small_class_of(round_up(max_size(size, 1), alignment));
}
