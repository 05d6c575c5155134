/* An arena: a heap and its slabs behind one lock.
 *
 * Arenas own memory; threads do not. A thread takes new blocks from the arena that it has joined,
 * and gives any block back to the arena that it came from. Arenas are never destroyed. */
#pragma once

#include "arena/depot.h"
#include "arena/footprint.h"
#include "arena/huge_pages.h"
#include "arena/slab.h"
#include "arena/tide.h"
#include "os/source.h"

/* See tcache/bequest.h. Only hints: threads that meet here may mix theirs up, and do no harm. */
typedef struct bequest {
    _Atomic bool is_waiting;
    _Atomic uint8_t capacities[SMALL_CLASSES];
} bequest;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the lock starts a cache line */
struct arena {
    /* Fixed at creation. */
    unsigned number; /* from 1, as in the page map */
    source source;

    /* Changed without the lock, as threads come and go and their caches grow. */
    _Atomic size_t threads;
    _Atomic size_t cache_granted;
    bequest bequest;

    _Alignas(CACHE_LINE) lock lock;
    _Atomic size_t free_bytes;  /* idle pages, top and depot: set under the lock, a hint without */
    _Atomic size_t fresh_bytes; /* ever faulted in: likewise */

    /* Under the lock. */
    size_t record_bytes;  /* and the remainders that went with slabs */
    size_t release_batch; /* idle bytes that could wait, as at the last arena_settle */
    bool batch_is_due;    /* they are on their way out, some at each call */
    account account;
    reserve reserve;
    huge_pages huge_pages;
    tide tide;
    slab_list slabs[SMALL_CLASSES];
    heap heap;
    depot depot;
};

/* What a caller wants of the allocator. */
typedef struct request {
    size_t size;
    size_t alignment; /* a power of two, at least BLOCK_ALIGNMENT */
    chunk_kind kind;
    bool zeroed;
} request;

INLINE size_t arena_footprint(const arena *a) {
    return a->heap.size - a->heap.clean;
}

INLINE bool arena_is_sparse(const arena *a, size_class k) {
    return class_is_small(k) && relaxed_load(&a->slabs[k].is_sparse);
}

/* ---- Chunks (arena.c). These take the lock. ---- */

/* Returns a block in a chunk of its own, or NULL. */
void *arena_allocate(arena *a, request r);

void arena_free(arena *a, void *block);

/* Makes a chunk's block hold `size` bytes where it is, if it can. */
bool arena_resize(arena *a, void *block, size_t size);

/* ---- Batches (transfer.c). These take the lock. ---- */

/* Returns up to `most` blocks from the depot, or else about `wanted` from slabs. If there are
 * none, arena_allocate should serve. */
batch arena_take_batch(arena *a, size_class k, size_t wanted, size_t most);

/* Returns blocks to the slabs and heaps of whichever arenas own them. The result is how many
 * visits to a slab or heap that took. */
size_t arena_return_batch(size_class k, batch b);

/* The same, but leaves the batch in a depot, and returns zero, if another thread wants it. */
size_t arena_offer_batch(size_class k, batch b);

void arena_empty_depot(arena *a);

/* Empties the depot and merges back empty slabs. */
void arena_shed(arena *a);

/* ---- Giving memory back (trim.c). These take the lock. ---- */

/* Gives back all it can but `pad` bytes of the top, and says whether there was any. */
bool arena_trim(arena *a, size_t pad);

/* Applies the trim rule anew, and gives up a reserve that the settings no longer allow. */
void arena_follow_settings(arena *a);

/* Lets the reserve shrink for so many periods gone by. Unless `thorough`, it may leave some of
 * the releasing to later frees. */
void arena_age(arena *a, uint64_t periods, bool thorough);

/* ---- The verifier (arena_verify.c). It takes the lock. ---- */

const char *arena_verify(arena *a);

/* ---- For the arena's own modules, with the lock held ---- */

/* Returns a used chunk, or NULL. For a block to be zeroed, `zero` receives what is already. */
chunk *arena_cut(arena *a, shape s, chunk_kind kind, span *zero);

/* arena_settle must follow before the lock is released. */
void arena_release(arena *a, chunk *c);

/* Applies the trim rule. It may release the lock for a moment. */
void arena_settle(arena *a);

/* The part of the reserve that is held as blocks in the depot. */
INLINE size_t arena_reserve_in_depot(const arena *a) {
    return excess(a->depot.bytes, depot_base_budget());
}

INLINE void arena_note_free_bytes(arena *a) {
    size_t free_bytes = a->heap.idle + heap_top_size(&a->heap) + a->depot.bytes;
    relaxed_store(&a->free_bytes, free_bytes);
    reserve_observe(&a->reserve, free_bytes);
}

/* Adds at least `size` bytes to the heap: to the top, unless something is in the way (growth.c). */
bool arena_grow(arena *a, size_t size);

/* Hands memory back to its source, and says whether that worked. The heap is not told. */
bool arena_give_back(arena *a, span region);
