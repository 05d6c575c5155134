/* Misses, overflows and ageing: what a cache holds. These are for its owner, with the lock held.
 * docs/design.md has the rules that are named here. */
#pragma once

#include "tcache/cache.h"

/* Takes out a cached block that has the alignment, or returns NULL. The gate may be why the hit
 * path did not, so this opens it. */
void *cache_take(cache *c, size_class k, size_t alignment);

/* Returns how many blocks to fetch. If that is more than one, they go to the bin's base. */
size_t cache_note_miss(cache *c, size_class k);

/* A slab, a run or a depot has served that miss, and so many blocks are left over at the base. */
void cache_note_refill(cache *c, size_class k, size_t count);

/* Takes in a block that has been checked. */
void cache_put(cache *c, size_class k, void *block);

void cache_age(cache *c, uint64_t periods);

const char *cache_verify(const cache *c);
