/* How much a cache may hold: no more than the `cache` setting, and no more than its home arena
 * grants it, out of a budget that the arena's threads share. */
#pragma once

#include "tcache/cache.h"

/* How much of `bytes` more the cache may hold. It adds what it takes to `budget_used`. */
size_t budget_room(cache *c, size_t bytes);

void budget_release(cache *c, size_t bytes);

/* Carries the grant over to a new home arena. */
void budget_move(cache *c, arena *to);
