/* Pools: piles of chunks of one size each, which are reused without being split or merged. A pool
 * fills as its blocks are freed. All of this needs the heap's lock. */
#pragma once

#include "private/private.h"

void pools_configure(private_heap *p, const size_t sizes[QUARRY_HEAP_POOLS_MAX]);

/* The smallest pool that holds such a request, or NULL. */
INLINE pool *pool_for(private_heap *p, size_t size) {
    for (size_t i = 0; i < p->pool_count; i++)
        if (size <= p->pools[i].size) return &p->pools[i];
    return NULL;
}

/* The index of the pool that a chunk of the kind OF_A_POOL belongs to: the largest that it can
 * serve, since it may have been cut with a remainder. */
INLINE size_t pool_index_of(const private_heap *p, const chunk *c) {
    size_t i = p->pool_count - 1;
    while (i > 0 && p->pools[i].size > chunk_size(c) - TAG_SIZE) i--;
    return i;
}

/* Merges every chunk that waits in a pool, and says whether there was any. */
bool pools_drain(private_heap *p);
