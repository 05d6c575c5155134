/* An arena: a heap and its slabs behind one lock.
 *
 * Arenas own memory; threads do not. A thread takes new blocks from the arena that it has joined,
 * and gives any block back to the arena that it came from. Arenas are never destroyed.
 *
 * Each module that works on an arena calls only those after it:
 *
 *     arenas  ->  blocks  ->  slab  ->  chunks  ->  trim  ->  segments */
#pragma once

#include "arena/depot.h"
#include "arena/reserve.h"
#include "heap/heap.h"
#include "map/footprint.h"
#include "map/page_map.h"
#include "os/source.h"

/* A slab is in one of these lists unless it is full. Slots are taken from them in this order. */
typedef enum slab_state {
    SLAB_OPEN,
    SLAB_SPARSE, /* frees have left at most a quarter of its slots in use */
    SLAB_SWEPT,  /* the same, and its unused pages have been released since */
    SLAB_FULL
} slab_state;

/* An arena's slabs of one class. */
typedef struct slab_lists {
    struct slab *first[SLAB_FULL];
    size_t count;
    size_t slots_out;  /* with the program or in a cache */
    size_t taken;      /* slots, since the last review */
    bool is_shrinking; /* what that found */
    size_t requests;   /* counted only until the class has its first slab */
} slab_lists;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the lock starts a cache line */
typedef struct arena {
    /* Fixed at creation. */
    unsigned number; /* from 1, as in the page map */
    source source;

    _Atomic size_t threads; /* changed without the lock */

    _Alignas(CACHE_LINE) lock lock;
    _Atomic size_t reserve_held; /* these two are set under the lock, and are hints without it */
    _Atomic size_t fresh_bytes;  /* ever faulted in */

    /* Under the lock. */
    size_t overhead; /* Quarry's own records, and what chunks have beyond their class's size */
    size_t cut_since_review; /* bytes */
    size_t acquisitions_when_aged;
    size_class next_to_sweep; /* NO_CLASS once the sweep is done */
    size_t swept_bytes;       /* in pages that were released from slabs */
    size_t dense_since;       /* what `heap.used` was when the heap began to grow densely */
    span unreleased; /* covers the pages that count as clean, but that the kernel has kept */
    account account;
    reserve reserve;
    slab_lists slabs[FIRST_MEDIUM_CLASS];
    heap heap;
    depot depot;
} arena;

/* What a caller wants of the allocator. */
typedef struct request {
    size_t size;
    size_t alignment; /* a power of two, at least BLOCK_ALIGNMENT */
    chunk_kind kind;
    bool zeroed;
} request;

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
