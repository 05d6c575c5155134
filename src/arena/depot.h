/* An arena's depot: medium blocks on their way from a thread that frees them to one that allocates.
 * It saves merging each chunk and cutting it again, on cache lines that another core has written.
 * Slots need none, since a slab's bitmap does the same job.
 *
 * Everything is under the arena's lock. */
#pragma once

#include "map/size_class.h"
#include "settings/settings.h"
#include "tuning/arenas.h"

typedef struct depot {
    size_t bytes;
    uint8_t counts[CLASS_COUNT];
    void *blocks[CLASS_COUNT - FIRST_MEDIUM_CLASS][DEPOT_BLOCKS];
} depot;

_Static_assert(DEPOT_BLOCKS <= UINT8_MAX, "a count fits a byte");

INLINE size_t depot_count(const depot *d, size_class k) {
    return d->counts[k];
}

INLINE void **depot_blocks(const depot *d, size_class k) {
    return (void **)d->blocks[k - FIRST_MEDIUM_CLASS];
}

/* Returns false if there is no room. */
INLINE bool depot_put(depot *d, size_class k, void *block) {
    size_t bytes = d->bytes + class_footprint(k);
    if (d->counts[k] == DEPOT_BLOCKS || bytes > setting(SETTING_DEPOT)) return false;
    depot_blocks(d, k)[d->counts[k]++] = block;
    d->bytes = bytes;
    return true;
}

/* Takes the newest, for as long as they have the alignment, and returns how many. */
INLINE size_t depot_take(depot *d, size_class k, size_t alignment, void **blocks, size_t wanted) {
    size_t count = d->counts[k], taken = 0;
    while (taken < wanted && count > 0 && is_aligned(depot_blocks(d, k)[count - 1], alignment))
        blocks[taken++] = depot_blocks(d, k)[--count];
    d->counts[k] = (uint8_t)count;
    d->bytes -= taken * class_footprint(k);
    return taken;
}

INLINE bool depot_holds(const depot *d, size_class k, const void *block) {
    for (size_t i = 0; i < depot_count(d, k); i++)
        if (depot_blocks(d, k)[i] == block) return true;
    return false;
}
