/* The per-thread cache: a bin, which is a stack of freed blocks, for each size class.
 *
 *     | sentinel | taken by another thread |  cached, oldest first  |  empty  |
 *              base                      taken                     top       end
 *
 * The sentinel is NULL. A pop looks for it before it moves the top, so a hit that never ends,
 * because of a fork or a signal handler that exits, leaves a bin that can still be used.
 *
 * A hit takes no lock. Anything else is done under the cache's lock, and so any thread may empty
 * the cache, even while its owner goes on hitting it. docs/design.md says why that is right.
 *
 * Each module here calls only those after it:
 *
 *     thread > housekeeping > registry > reclaim > rules > storage, budget */
#pragma once

#include "arena/arena.h"
#include "map/mark.h"
#include "os/gate.h"
#include "os/liveness.h"
#include "text/label_name.h"

typedef struct cached_total {
    size_t bytes, blocks;
} cached_total;

typedef struct cache {
    gate gate;

    /* The hit path uses these alone. With zeros, it turns everything down. */
    void **tops[CLASS_COUNT]; /* set by the owner, with cache_set_top */
    void **ends[CLASS_COUNT]; /* set under the lock. A closed bin ends at its base. */
    size_classes classes;     /* a copy, which takes no instruction to find */
    size_t size_limit;        /* it serves requests below this */
    ptrdiff_t room;           /* the owner's: its share, less the bytes in the bins */
    ptrdiff_t hits_left;      /* the owner's: then malloc makes a slow call */

    /* The owner's. */
    size_t until_sample; /* bytes: see sampling/sampler.h. Zero until it is drawn. */
    arena *home;

    lock lock;
    _Atomic uint64_t active_at; /* the owner's last slow call; a hint without the lock */
    _Atomic size_t share;       /* of the budget, in bytes; likewise */

    /* Under the lock. */
    bool was_reclaimed; /* the owner must call cache_resume before it touches a bin */
    size_t slow_calls;
    uint64_t period;      /* the number of the one in which the bins last aged */
    cached_total counted; /* what the bins held at the last census */
    void **storage;       /* one chunk for every bin's stack */
    size_t storage_used, storage_size;
    void **bases[CLASS_COUNT]; /* set by the owner */
    uint16_t capacities[CLASS_COUNT];
    uint16_t taken[CLASS_COUNT];
    uint16_t flushed[CLASS_COUNT]; /* blocks, since the last miss */

    /* Under the registry's lock. */
    bool has_owner;
    struct cache *next, *previous;
    liveness owner;

    label_pair labels; /* the owner's: see sampling/labelling.h */
} cache;

_Static_assert(DRAINING_CAPACITIES *CAPACITY_MAX <= UINT16_MAX, "it fits a bin's counts");

/* What the hit path uses. Never NULL: it is the all-zero `no_cache` for a thread that has no cache,
 * and during a slow call, which a signal handler might interrupt. */
INTERNAL _Thread_local cache *thread_cache;
INTERNAL cache no_cache;

INLINE void cache_set_top(cache *c, size_class k, void **top) {
    hit_store(c->tops[k], top);
}

/* Returns NULL if the newest block will not do, the gate is closed or a slow call is due. The top
 * must go down first: a thread that closes the gate then either sees that, or has stopped this. */
INLINE void *cache_pop(cache *c, size_class k, size_t alignment) {
    void **top = c->tops[k];
    void *block = (void *)opaque((uintptr_t)hit_load(top[-1]));
    if (unlikely(!block || !is_aligned(block, alignment) || --c->hits_left < 0)) return NULL;
    cache_set_top(c, k = opaque(k), --top); /* or gcc keeps the address, in one more instruction */
    if (unlikely(!gate_pass(&c->gate) || !mark_is_set(block))) {
        cache_set_top(c, opaque(k), (void **)opaque((uintptr_t)top) + 1);
        return NULL;
    }
    c->room += (ptrdiff_t)c->classes.footprint[k];
    mark_erase(block);
    return block;
}

/* Returns false if the bin or the cache is full. */
INLINE bool cache_push(cache *c, size_class k, void *block) {
    secret key = process_key;
    void **top = c->tops[k];
    if (unlikely(top >= hit_load(c->ends[k]))) return false;
    ptrdiff_t size = (ptrdiff_t)opaque(c->classes.footprint[k]);
    if (unlikely((c->room -= size) < 0)) {
        atomic_signal_fence(memory_order_seq_cst); /* or the compiler keeps the old value at hand */
        c->room += size;
        return false;
    }
    *(mark *)block = (mark){key, block};
    hit_store(*top, block); /* see cache_holds */
    cache_set_top(c, opaque(k), top + 1);
    return true;
}

/* For any thread, with the lock held. The acquire pairs with the release in cache_set_top. */
INLINE size_t cache_count(const cache *c, size_class k) {
    void **top = __atomic_load_n(&c->tops[k], __ATOMIC_ACQUIRE);
    return excess((uintptr_t)top, (uintptr_t)(c->bases[k] + c->taken[k])) / sizeof *top;
}

INLINE cached_total cache_total(const cache *c) {
    cached_total total = {0};
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        size_t count = cache_count(c, k);
        total = (cached_total){total.bytes + count * class_footprint(k), total.blocks + count};
    }
    return total;
}
