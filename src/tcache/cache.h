/* The per-thread cache: a stack of freed blocks for each size class.
 *
 *     | sentinel | taken by another thread |  cached, oldest first  |  room  |
 *              base                      taken                     top      end
 *
 * The sentinel is NULL. A pop looks for it before it moves the top, so a hit that never ends,
 * because of a fork or a signal handler that exits, leaves a bin that can still be used.
 *
 * A hit takes no lock. Anything else is done under the cache's lock, and so any thread may empty
 * the cache, even while its owner goes on hitting it. docs/design.md says why that is right. */
#pragma once

#include "arena/arena.h"
#include "map/mark.h"
#include "os/gate.h"
#include "os/liveness.h"

typedef struct cache {
    /* The hit path reads these alone. With zeros, it turns everything down. */
    void **_Atomic tops[CLASS_COUNT]; /* set by the owner; each store is a release */
    void **_Atomic ends[CLASS_COUNT]; /* set under the lock */
    size_t size_limit;                /* it serves requests below this */
    gate *gate;

    /* The owner's. */
    size_t until_sample; /* bytes: see sampling/sampler.h. Zero until it is drawn. */
    arena *home;
    size_t last_miss, repeats; /* a size that was cut anew, and how often in a row */
    struct {
        size_t fresh_seen;   /* of the home arena, at the last look for another */
        unsigned cursor;     /* where the next look starts */
        arena *candidate;    /* what the last one found, */
        size_t acquisitions; /* and how often its lock had been taken by then */
    } migration;

    lock lock;
    _Atomic uint64_t active_at; /* the owner's last slow call; a hint without the lock */

    /* Under the lock. */
    bool was_reclaimed; /* the owner must call cache_reset before it touches a bin */
    size_t slow_calls;
    size_t capacity_bytes; /* what the bins would hold if full */
    size_t refusals;       /* blocks of growth, since the bins last shrank */
    uint64_t shrunk_at;
    void **storage; /* one chunk for every bin's stack */
    size_t storage_used, storage_size;
    void **bases[CLASS_COUNT]; /* set by the owner */
    uint16_t taken[CLASS_COUNT];
    uint16_t flushed[CLASS_COUNT]; /* blocks, that no miss has made up for yet */

    /* Under the registry's lock. */
    struct cache *next, *previous;
    liveness owner;
} cache;

/* What the hit path uses. Never NULL: it is the all-zero `no_cache` for a thread that has no cache,
 * and during a slow call, which a signal handler might interrupt. */
INTERNAL _Thread_local cache *thread_cache;
INTERNAL cache no_cache;

/* ---- Hits ---- */

INLINE void cache_set_top(cache *c, size_class k, void **top) {
    atomic_store_explicit(&c->tops[k], top, memory_order_release);
}

/* Returns NULL if the bin is empty, the gate is closed or the block is damaged. The top must go
 * down first: a thread that closes the gate then either sees that, or has stopped this call. */
INLINE void *cache_pop(cache *c, size_class k) {
    void **top = relaxed_load(&c->tops[k]) - 1;
    void *block = __atomic_load_n(top, __ATOMIC_RELAXED);
    if (unlikely(!block)) return NULL;
    cache_set_top(c, k, top);
    if (unlikely(!gate_pass(c->gate) || !mark_is_set(block))) {
        cache_set_top(c, k, top + 1);
        return NULL;
    }
    mark_erase(block);
    return block;
}

/* Whether a cached block may serve a smaller class. Another thread may have taken it by now. */
INLINE bool cache_may_lend(const cache *c, const void *block) {
    return footprint_now() <= SMALL_HEAP_MAX ||
           (account_paid(&c->home->account) <= SMALL_ARENA_MAX &&
            page_map_owner(block).arena_number == c->home->number);
}

/* Like cache_pop, for a block with an alignment. A medium block of a class up to an eighth larger
 * may do, since that is far quicker to get than a new one. */
INLINE void *cache_pop_nearest(cache *c, size_class wanted, size_t alignment) {
    bool has_next = wanted >= FIRST_MEDIUM_CLASS && wanted < FIRST_EXACT_CLASS;
    size_t most = has_next ? class_size(wanted) / 8 * 9 : 0;
    for (size_class k = wanted;; k++) {
        void *block = __atomic_load_n(relaxed_load(&c->tops[k]) - 1, __ATOMIC_RELAXED);
        if (block && is_aligned(block, alignment))
            return k == wanted || cache_may_lend(c, block) ? cache_pop(c, k) : NULL;
        if (k + 1 >= FIRST_EXACT_CLASS || class_size(k + 1) > most) return NULL;
    }
}

/* Returns false if the bin is full. */
INLINE bool cache_push(cache *c, size_class k, void *block) {
    secret key = process_key; /* before the atomic loads, so that `free` need not read it twice */
    void **top = relaxed_load(&c->tops[k]);
    if (unlikely(top >= relaxed_load(&c->ends[k]))) return false;
    *(mark *)block = (mark){key, block};
    __atomic_store_n(top, block, __ATOMIC_RELAXED); /* see cache_holds */
    cache_set_top(c, k, top + 1);
    return true;
}

/* ---- For the owner, with the lock held ---- */

/* Returns a block of the class, or NULL if a chunk has to be cut for it. */
void *cache_take(cache *c, size_class k, size_t alignment);

/* Takes in a block that has been checked. */
void cache_put(cache *c, size_class k, void *block);

/* Rule 3. Halves every bin's capacity so many times. */
void cache_shrink(cache *c, uint64_t halvings);

/* Returns every block to its arena. The bins keep their capacities. */
void cache_flush(cache *c);

/* Makes the cache as good as new, and reads the settings again. */
void cache_reset(cache *c);

const char *cache_verify(const cache *c);

/* ---- For any thread, with the lock held ---- */

/* Returns every block to its arena, and takes away every bin's capacity. */
void cache_reclaim(cache *c);

bool cache_holds(const cache *c, size_class k, const void *block);

/* The acquire pairs with the release in cache_set_top. */
INLINE size_t cache_count(const cache *c, size_class k) {
    void **top = atomic_load_explicit(&c->tops[k], memory_order_acquire);
    return excess((uintptr_t)top, (uintptr_t)(c->bases[k] + c->taken[k])) / sizeof *top;
}
