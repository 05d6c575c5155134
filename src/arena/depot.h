/* An arena's depot: medium blocks on their way from a thread that frees them to one that allocates.
 * It saves merging each chunk and cutting it again, on cache lines that another core has written.
 * Slots need none, since a slab's bitmap does the same job.
 *
 * Everything is under the arena's lock, unless it says otherwise. */
#pragma once

#include "map/size_class.h"
#include "settings/settings.h"

enum { DEPOT_BLOCKS = 255 }; /* of each class */

typedef struct depot {
    size_t bytes;
    size_t offered;                      /* bytes, since the arena last handed out a chunk */
    _Atomic uint8_t counts[CLASS_COUNT]; /* hints without the lock */
    void *blocks[CLASS_COUNT - FIRST_MEDIUM_CLASS][DEPOT_BLOCKS];
} depot;

INLINE size_t depot_count(const depot *d, size_class k) {
    return relaxed_load(&d->counts[k]);
}

INLINE void **depot_blocks(const depot *d, size_class k) {
    return (void **)d->blocks[k - FIRST_MEDIUM_CLASS];
}

/* So much has come back with none asked for that the arena's threads must be asleep. */
INLINE bool depot_is_abandoned(const depot *d) {
    return d->offered > 4 * setting(SETTING_DEPOT);
}

/* Returns false if the block is not wanted, or there is no room. */
INLINE bool depot_put(depot *d, size_class k, void *block) {
    d->offered += class_footprint(k);
    size_t count = depot_count(d, k), bytes = d->bytes + class_footprint(k);
    if (count == DEPOT_BLOCKS || bytes > setting(SETTING_DEPOT) || depot_is_abandoned(d))
        return false;
    depot_blocks(d, k)[count] = block;
    relaxed_store(&d->counts[k], (uint8_t)(count + 1));
    d->bytes = bytes;
    return true;
}

/* Returns how many it took. */
INLINE size_t depot_take(depot *d, size_class k, void **blocks, size_t wanted) {
    size_t count = depot_count(d, k), taken = min_size(count, wanted);
    for (size_t i = 0; i < taken; i++) blocks[i] = depot_blocks(d, k)[--count];
    relaxed_store(&d->counts[k], (uint8_t)count);
    d->bytes -= taken * class_footprint(k);
    return taken;
}

INLINE bool depot_holds(const depot *d, size_class k, const void *block) {
    for (size_t i = 0; i < depot_count(d, k); i++)
        if (depot_blocks(d, k)[i] == block) return true;
    return false;
}
