/* Size classes: the kinds of block that caches hold. The tables are constant.
 *
 *   small     16 to 1,024 bytes, in steps of 16         slots in slabs
 *   aligned   2 to 64 KiB, for aligned buffers          slots, since a tag would leave a gap
 *   medium    to 256 KiB, eight to a doubling           chunks
 *
 * A slot is aligned to every power of two that divides its size. */
#pragma once

#include "heap/chunk.h"
#include "tuning/caches.h"

typedef size_t size_class;

#define MEDIUM_MAX ((SMALL_MAX << MEDIUM_DOUBLINGS) + MEDIUM_EXTRA)

enum {
    NO_CLASS = 0,
    SMALL_CLASSES = SMALL_MAX / BLOCK_ALIGNMENT,
    FIRST_ALIGNED_CLASS = 1 + SMALL_CLASSES,
    FIRST_MEDIUM_CLASS = FIRST_ALIGNED_CLASS + 10,
    SLAB_CLASSES = FIRST_MEDIUM_CLASS - 1,
    CLASS_COUNT = FIRST_MEDIUM_CLASS + 1 + MEDIUM_DOUBLINGS * CLASSES_PER_DOUBLING,
};

_Static_assert(CLASS_COUNT <= 256, "a class fits a byte of the page map");

typedef struct size_classes {
    uint64_t starts[CLASS_COUNT];    /* bit i: a block follows another at a distance of 16 * i */
    uint32_t footprint[CLASS_COUNT]; /* the bytes of an arena that one block takes */
} size_classes;

INTERNAL const size_classes classes;

/* The class of each size, in steps of 16. */
INTERNAL const uint8_t class_table[MEDIUM_MAX / BLOCK_ALIGNMENT + 1];

INLINE bool class_has_slabs(size_class k) {
    return k != NO_CLASS && k < FIRST_MEDIUM_CLASS;
}

INLINE size_t class_footprint(size_class k) {
    return classes.footprint[k];
}

/* Usable bytes. */
INLINE size_t class_size(size_class k) {
    return class_footprint(k) - (k < FIRST_MEDIUM_CLASS ? 0 : TAG_SIZE);
}

/* For up to MEDIUM_MAX bytes. */
INLINE size_class class_of_size(size_t size) {
    return class_table[(size + BLOCK_ALIGNMENT - 1) / BLOCK_ALIGNMENT];
}

/* The class whose slots have exactly this size, or NO_CLASS. */
size_class class_of_slot(size_t size);

/* The class that serves a request, or NO_CLASS. Its blocks may lack the alignment. */
INLINE size_class class_of(size_t size, size_t alignment) {
    if (size > MEDIUM_MAX) return NO_CLASS;
    if (likely(alignment <= BLOCK_ALIGNMENT)) return class_of_size(size);
    size_t slot = round_up(max_size(size, 1), alignment);
    if (slot <= SMALL_MAX) return class_of_size(slot);

    /* Where the next tag would not fit before the next aligned address, a chunk leaves a gap. */
    size_class k = class_of_size(max_size(size, SMALL_MAX + 1));
    size_class aligned = class_footprint(k) > slot ? class_of_slot(slot) : NO_CLASS;
    return aligned ? aligned : k;
}
