/* Size classes: the kinds of block that caches hold.
 *
 *   small     16 to 1,024 bytes, in steps of 16         slots in slabs
 *   aligned   2 to 64 KiB, for page-aligned buffers     slots, since a tag would cost a page
 *   medium    up to 256 KiB, 6 to 12% apart             chunks
 *   exact     a few medium sizes that the program repeats  chunks
 *
 * A slot is aligned to every power of two that divides its size. */
#pragma once

#include "heap/chunk.h"

typedef size_t size_class;

enum {
    SMALL_MAX = 1024,
    /* A medium class holds a round size plus this, since many programs add a small header. */
    MEDIUM_EXTRA = 16,
    /* Up to here there are 16 medium classes to a doubling, and beyond it 8. Fine classes waste
     * less in each block, but a cache needs more blocks to cover them. */
    COMMON_MAX = 32 * 1024 + MEDIUM_EXTRA,
    MEDIUM_MAX = 256 * 1024 + MEDIUM_EXTRA,

    NO_CLASS = 0,
    SMALL_CLASSES = SMALL_MAX / BLOCK_ALIGNMENT,
    FIRST_ALIGNED_CLASS = 1 + SMALL_CLASSES,
    FIRST_MEDIUM_CLASS = FIRST_ALIGNED_CLASS + 10,
    SLAB_CLASSES = FIRST_MEDIUM_CLASS - 1,
    FIRST_EXACT_CLASS = FIRST_MEDIUM_CLASS + 1 + 5 * 16 + 3 * 8,
    CLASS_COUNT = FIRST_EXACT_CLASS + 8,
};

_Static_assert(CLASS_COUNT <= 256, "a class fits a byte of the page map");

/* Each entry is set once, before any block has the class. */
INTERNAL struct size_classes {
    uint32_t size[CLASS_COUNT];   /* usable bytes */
    uint64_t starts[CLASS_COUNT]; /* bit i: a block follows another at a distance of 16 * i */
} classes;

/* The class of each size, in steps of 16. It is filled in as sizes are first asked for, so that a
 * small program does not pay for all of it; NO_CLASS means "not yet". */
INTERNAL _Atomic uint8_t class_table[MEDIUM_MAX / BLOCK_ALIGNMENT + 1];

void size_classes_start(void);

/* The class that serves a request, or NO_CLASS. A medium class's blocks may lack the alignment. */
size_class class_of(size_t size, size_t alignment);

/* Gives a medium size a class of its own from now on, if one is left and rounding wastes much. */
void class_make_exact(size_t size);

/* The same as class_of for the hit path, for up to MEDIUM_MAX bytes. It may give NO_CLASS for any
 * of them. An exact class may be so new that this thread must not read its size. */
INLINE size_class class_if_known(size_t size) {
    return relaxed_load(&class_table[(size + BLOCK_ALIGNMENT - 1) / BLOCK_ALIGNMENT]);
}

INLINE bool class_has_slabs(size_class k) {
    return k != NO_CLASS && k < FIRST_MEDIUM_CLASS;
}

INLINE size_t class_size(size_class k) {
    return classes.size[k];
}

INLINE bool class_fits_closely(size_class k, size_t size) {
    return class_size(k) - size <= size / 64 + BLOCK_ALIGNMENT;
}

/* The bytes of an arena that one block takes. */
INLINE size_t class_footprint(size_class k) {
    return class_size(k) + (k < FIRST_MEDIUM_CLASS ? 0 : TAG_SIZE);
}
