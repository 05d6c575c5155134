/* Slabs: chunks that are divided into equal slots, which need no tags of their own.
 *
 *   granule                                                            next granule
 *   +---+-----+------+- -+------+------+------+- - - - - - - - -+------+---+-----+
 *   |   | tag | slab |   | slot | slot | slot |   not carved    | slot |   | tag |
 *   +---+-----+------+- -+------+------+------+- - - - - - - - -+------+---+-----+
 *
 * The chunk starts 8 bytes into its granule and is one granule long, so slabs tile with no gaps and
 * a barely used one touches a single page. Slots end with the granule, which aligns each to every
 * power of two that divides its size. They are carved in address order, as they are needed.
 *
 * Everything here is under the arena's lock, unless it says otherwise. */
#pragma once

#include "arena/batch.h"
#include "arena/page_map.h"

#define SLAB_SIZE GRANULE
#define SLAB_HEADER ((size_t)CACHE_LINE)
#define SLAB_SHAPE ((shape){SLAB_SIZE, SLAB_SIZE, BLOCK_ALIGNMENT})

typedef struct arena arena;

typedef struct slab {
    struct slab *next, *previous; /* among the open slabs of its class */
    freed *first_free, *last_free;
    uint16_t free_count;
    uint16_t capacity;
    _Atomic uint16_t carved; /* the owner of a live slot may read this without the lock */
    uint8_t slot_class;
    bool in_slot_table;
} slab;

_Static_assert(BLOCK_ALIGNMENT + sizeof(slab) <= SLAB_HEADER, "the header fits before the slots");

/* An arena's slabs of one class. */
typedef struct slab_list {
    slab *open;       /* those with a slot to give, most recently opened first */
    slab *kept;       /* the one that is empty, or NULL */
    size_t count;     /* open or not */
    size_t slots_out; /* with the program, in a cache or in a depot */
    size_t requests;  /* counted only until the class has earned a slab */
    /* Most of their slots are free, so a cached one may be all that pins its slab. A hint that may
     * be read without the lock. */
    _Atomic bool is_sparse;
} slab_list;

INLINE uint16_t slab_capacity(size_class k) {
    return (uint16_t)((unsigned)(SLAB_SIZE - SLAB_HEADER) / (unsigned)slot_size(k));
}

INLINE slab *slab_of(const void *slot) {
    return (slab *)(align_down(slot, SLAB_SIZE) + BLOCK_ALIGNMENT);
}

INLINE char *slab_first_slot(const slab *s) {
    return align_down(s, SLAB_SIZE) + SLAB_SIZE - s->capacity * slot_size(s->slot_class);
}

INLINE bool slab_is_open(const slab *s) {
    return s->free_count > 0 || relaxed_load(&s->carved) < s->capacity;
}

/* Whether a pointer into a slab is the start of a carved slot. Needs no lock. */
bool slab_has_slot_at(const void *pointer);

/* Takes about `wanted` slots, and at most `most`. None means that the class has not earned a slab
 * yet, or that there is no room for one: a chunk should serve. */
batch slabs_take(arena *a, size_class k, size_t wanted, size_t most);

/* Starts loading the headers of the slabs that a scattered batch will go to. Needs no lock. */
void slabs_prefetch(batch b);

/* Takes the slots at the front of the batch that share a slab, and puts them back in it. */
void slabs_put_run(arena *a, batch *b);

/* Brings `is_sparse` up to date, and returns true if it has just become so. */
bool slabs_judge_sparse(arena *a, size_class k);

/* Merges back the empty slabs that were kept for reuse. */
void slabs_shed(arena *a);
