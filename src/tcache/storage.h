/* The memory that lists a cache's blocks. These are for its owner, with the lock held. */
#pragma once

#include "arena/blocks.h"
#include "tcache/cache.h"

/* Lets a bin take blocks up to its capacity. */
INLINE void storage_open_bin(cache *c, size_class k) {
    hit_store(c->ends[k], c->bases[k] + c->capacities[k]);
}

/* For any thread. Sends the next free of this class down the slow path. */
INLINE void storage_close_bin(cache *c, size_class k) {
    hit_store(c->ends[k], c->bases[k]);
}

/* Does nothing if there is no memory for it. */
void storage_grow_bin(cache *c, size_class k, size_t capacity);

/* Moves to a smaller chunk if the bins have shrunk by much. */
void storage_fit(cache *c);

/* When every bin is empty: takes all capacity away, and frees the chunk. Returns as arena_free. */
bool storage_reset(cache *c, urgency u);
