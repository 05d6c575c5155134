/* What all caches have together: shares of one budget, and a count of their blocks.
 * A function that takes a cache needs its lock. */
#pragma once

#include "tcache/cache.h"

INTERNAL struct cache_totals {
    _Alignas(CACHE_LINE) _Atomic size_t shared; /* bytes in all shares */
    _Atomic size_t sharers;
    _Alignas(CACHE_LINE) _Atomic size_t bytes; /* these two add up every cache's `counted` */
    _Atomic size_t blocks;
} all_caches;

/* Whether this cache may hold blocks at all. */
INLINE bool budget_admits(const cache *c) {
    return c->slow_calls >= WARM_UP_CALLS && setting(SETTING_CACHE) && !setting(SETTING_WATCHED);
}

/* What any cache may have, whatever the others have: all of the budget if it is alone, and an equal
 * part of half of it among many. */
INLINE size_t budget_equal_share(void) {
    return setting(SETTING_CACHE_TOTAL) / (2 * max_size(relaxed_load(&all_caches.sharers), 1) - 1);
}

/* Whether over half of the other half is taken too. */
INLINE bool budget_is_scarce(void) {
    return relaxed_load(&all_caches.shared) > setting(SETTING_CACHE_TOTAL) / 4 * 3;
}

/* For the owner: brings the share as near to `wanted` as is allowed. `room` may become negative. */
void budget_ask(cache *c, size_t wanted);

/* Brings `counted` up to date. */
void budget_count(cache *c);

/* For a cache that is being emptied. It leaves `room` alone. */
void budget_set_share(cache *c, size_t share);
