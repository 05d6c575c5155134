/* How much a cache may hold: no more than the `cache` setting, and no more than its home arena
 * grants it, out of a budget that the arena's threads share. */
#pragma once

#include "tcache/cache.h"

/* Returns as much of `bytes` as the cache may add to its bins, in whole multiples of `unit`. */
size_t budget_claim(cache *c, size_t bytes, size_t unit);

void budget_release(cache *c, size_t bytes);

/* Carries the grant over to a new home arena. */
void budget_move(cache *c, arena *to);
