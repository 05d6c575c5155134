/* Emptying a cache, and looking into one, from any thread. The cache's lock is held. */
#pragma once

#include "tcache/cache.h"

/* A time by clock_microseconds. Work that has one is done in passing: see arena/blocks.h. */
typedef uint64_t deadline;
#define NO_DEADLINE UINT64_MAX

/* Closes the bins, and returns the blocks to their arenas and the share to the budget. Returns
 * false if the time ran out. Blocks stay if their arena is locked, or if the gate will not close.
 */
bool cache_reclaim(cache *c, deadline by);

bool cache_holds(const cache *c, size_class k, const void *block);

/* ---- For the owner, or if there is none ---- */

/* Returns every block to its arena. The bins keep their capacities. */
void cache_empty(cache *c);

/* The same after cache_reclaim, and it also reads the settings again. */
void cache_resume(cache *c);
