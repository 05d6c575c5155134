/* An arena: a heap and its slabs behind one lock.
 *
 * Arenas own memory; threads do not. A thread takes new blocks from the arena that it has joined,
 * and gives any block back to the arena that it came from. Arenas are never destroyed.
 *
 * Each module that works on an arena calls only those after it:
 *
 *   arenas > upkeep > blocks > gaps > runs > slab > chunks > trim > segments > prefault
 */
#pragma once

#include "arena/depot.h"
#include "arena/reserve.h"
#include "heap/heap.h"
#include "map/footprint.h"
#include "map/page_map.h"
#include "map/request.h"
#include "os/source.h"

/* A slab is in one of these lists unless it is full. Slots are taken from them in this order. */
typedef enum slab_state {
    SLAB_OPEN,
    SLAB_SCATTERED, /* sparse, and found to have no gap as long as a page */
    SLAB_SPARSE,    /* frees have left it mostly empty */
    SLAB_FULL
} slab_state;

/* An arena's blocks of one class that has slabs. "Out" is with the program or in a cache. */
typedef struct slab_lists {
    struct slab *first[SLAB_FULL];
    size_t count;
    size_t slots_out, loose_out;
    size_t peak_out;  /* of both together, of late */
    uint8_t peak_age; /* periods since half as many were out */
    uint8_t requests; /* counted only until the class has its first slab */
    bool has_lost;    /* a slab was dissolved during that peak's time, */
    bool is_regular;  /* and then the class ran out of slots */
} slab_lists;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the lock starts a cache line */
typedef struct arena {
    /* Fixed at creation. */
    unsigned number; /* from 1, as in the page map */

    _Atomic size_t threads; /* changed without the lock */

    _Alignas(CACHE_LINE) lock lock;
    _Atomic size_t spare;    /* trim_spare: set under the lock, and a hint without it */
    _Atomic bool is_in_use;  /* a hint: set by its own threads, cleared by one that would borrow */
    _Atomic unsigned lender; /* a hint: which of the other arenas is asked first */

    /* Under the lock. */
    size_t overhead;        /* records, slabs' headers, and what chunks have beyond their class */
    size_t free_slot_bytes; /* in slabs */
    size_t dense_since;     /* what `heap.used` was when the heap began to grow densely */
    span unreleased;        /* covers the pages that count as clean, but that the kernel has kept */
    uint64_t period;        /* the number of the one in which upkeep last began */
    size_class next_to_tidy; /* counts down to NO_CLASS in each upkeep */
    source source;
    account account;
    reserve reserve;
    slab_lists slabs[FIRST_MEDIUM_CLASS];
    heap heap;
    depot depot;
} arena;

/* Entry 0 is unused. See arenas.h. */
INTERNAL arena *arenas[ARENAS_MAX + 1];

/* The owner of a block that is known to be in an arena. */
INLINE arena *arena_of(const void *block) {
    return arenas[page_map_owner(block).arena_number];
}

INLINE size_t arena_footprint(const arena *a) {
    return a->heap.size - a->heap.clean;
}

/* Takes the lock, and returns NULL or the first invariant that is broken (arena_verify.c). */
const char *arena_verify(arena *a);
