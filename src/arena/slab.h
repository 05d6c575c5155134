/* Slabs: chunks that are divided into equal slots, which need no tags of their own.
 *
 *   aligned to the slab's size, 16 KiB or more
 *   +---+-----+--------+--------+- -+------+------+------+------+------+------+---+-----+
 *   |   | tag | header | bitmap |   | slot | slot | slot | slot | slot | slot |   | tag |
 *   +---+-----+--------+--------+- -+------+------+------+------+------+------+---+-----+
 *
 * The chunk starts 8 bytes past the alignment, so slabs tile with no gaps. Slots end with the slab,
 * which aligns each to every power of two that divides its size.
 *
 * The bitmap says which slots are free. They are prepared a KiB at a time, when they are first
 * needed: each gets a mark, and the page map learns of them. Until then they are not touched.
 *
 * Everything here is under the arena's lock, unless it says otherwise. */
#pragma once

#include "arena/arena.h"

typedef struct slab {
    struct slab *next, *previous; /* in the list for its state */
    uint16_t free_count;
    uint16_t prepared; /* how many slots, from the first */
    uint8_t state;
    uint64_t free[]; /* a bit for each slot */
} slab;

/* What all slabs of a class have in common. */
typedef struct slab_layout {
    uint32_t size;
    uint32_t first_slot; /* its offset */
    uint32_t reciprocal; /* 2^32 / the slot size, rounded up, to divide by multiplying */
    uint16_t capacity;
    uint16_t sparse_at; /* with so few slots out, half of it could be holes */
} slab_layout;

INTERNAL slab_layout slab_layouts[FIRST_MEDIUM_CLASS];

void slabs_start(void);

INLINE shape slab_shape(size_class k) {
    return (shape){slab_layouts[k].size, slab_layouts[k].size, BLOCK_ALIGNMENT};
}

INLINE slab *slab_of(const void *slot, size_class k) {
    return (slab *)(align_down(slot, slab_layouts[k].size) + BLOCK_ALIGNMENT);
}

INLINE char *slab_slot(const slab *s, size_class k, size_t index) {
    return (char *)s - BLOCK_ALIGNMENT + slab_layouts[k].first_slot + index * class_footprint(k);
}

INLINE bool slab_is_free(const slab *s, size_t index) {
    return s->free[index / 64] >> index % 64 & 1;
}

/* Whether a pointer into a slab is the start of a slot. Needs no lock. */
bool slab_has_slot_at(const void *pointer, size_class k);

bool slab_slot_is_free(const void *slot, size_class k);

INLINE slab *slabs_first_with_room(const slab_lists *lists) {
    for (slab_state state = 0; state < SLAB_FULL; state++)
        if (lists->first[state]) return lists->first[state];
    return NULL;
}

/* Adds an empty slab, if there is memory for one. */
void slabs_add(arena *a, size_class k);

/* Takes up to `wanted` free slots, the lowest address last, and returns how many. */
size_t slabs_take(arena *a, size_class k, void **slots, size_t wanted);

/* Starts loading the headers that slab_put will need, if the slots seem scattered. Needs no lock.
 */
INLINE void slabs_prefetch(size_class k, void *const *slots, size_t count) {
    if (slab_of(slots[0], k) == slab_of(slots[count / 4], k)) return;
    for (size_t i = 0; i < count; i++) __builtin_prefetch(slab_of(slots[i], k), 1);
}

/* Puts back the slots at the front of the array that share a slab, and returns how many. */
size_t slab_put(arena *a, size_class k, void *const *slots, size_t count);

/* The bytes in the class's slabs, but for one, over the slots that are out. */
INLINE size_t slabs_bytes_per_slot(const arena *a, size_class k) {
    return excess(a->slabs[k].count, 1) * slab_layouts[k].size / (a->slabs[k].slots_out + 1);
}

void slab_set_state(arena *a, slab *s, size_class k, slab_state state);

/* Takes a slab out of the lists, the counts and the page map. It leaves a used chunk. */
void slab_retire(arena *a, slab *s, size_class k);
