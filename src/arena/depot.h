/* An arena's depot: whole batches on their way from a thread that frees to one that allocates, or
 * waiting for the next round of a program that works in rounds. Nobody has to walk the blocks, or
 * sort them into slabs.
 *
 * A class has a shelf here only once it has shown the need: a batch was turned away, and then one
 * was asked for. Everything is under the arena's lock, unless it says otherwise. */
#pragma once

#include "arena/batch.h"
#include "arena/size_class.h"

enum { BATCHES_PER_SHELF = 32 };

typedef enum demand { DEMAND_NONE, DEMAND_TURNED_AWAY, DEMAND_PROVEN } demand;

typedef struct depot {
    size_t bytes;
    _Atomic uint8_t demand[CLASS_COUNT]; /* a hint, which depot_ask changes without the lock */
    _Atomic uint8_t batch_count[CLASS_COUNT];
    batch shelves[CLASS_COUNT][BATCHES_PER_SHELF];
} depot;

/* Notes that blocks are wanted, and says whether there seem to be some. Needs no lock. */
INLINE bool depot_ask(depot *d, size_class k) {
    if (relaxed_load(&d->demand[k]) == DEMAND_TURNED_AWAY)
        relaxed_store(&d->demand[k], DEMAND_PROVEN);
    return relaxed_load(&d->batch_count[k]) > 0;
}

/* The shelf stays closed until blocks are asked for again. Needs no lock. */
INLINE void depot_doubt(depot *d, size_class k) {
    if (relaxed_load(&d->demand[k]) == DEMAND_PROVEN)
        relaxed_store(&d->demand[k], DEMAND_TURNED_AWAY);
}

/* Enough to keep a producer and a consumer apart, and little to be left with when they stop.
 * Anything beyond it counts against the arena's reserve. */
INLINE size_t depot_base_budget(void) {
    return min_size(setting(SETTING_CACHE) / 2, 2 * MIB);
}

/* Returns false if the batch is not wanted, or would take the depot past `budget` bytes. */
bool depot_put(depot *d, size_class k, batch b, size_t budget);

/* Takes the newest batch, or its first `most` blocks. It is empty if there is none. */
batch depot_take(depot *d, size_class k, size_t most);

size_t depot_count(const depot *d, size_class k);
