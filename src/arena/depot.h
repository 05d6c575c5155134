/* An arena's depot: whole batches on their way from a thread that frees to one that allocates.
 * Neither has to walk the blocks, or sort them into slabs.
 *
 * A class has a shelf here only once it has shown the need: a batch was turned away, and then one
 * was asked for. Everything is under the arena's lock, unless it says otherwise. */
#pragma once

#include "arena/batch.h"
#include "arena/size_class.h"

enum { BATCHES_PER_SHELF = 16 };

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

/* Returns false if the batch is not wanted, or there is no room. */
bool depot_put(depot *d, size_class k, batch b);

/* Takes the newest batch, or its first `most` blocks. It is empty if there is none. */
batch depot_take(depot *d, size_class k, size_t most);

size_t depot_count(const depot *d, size_class k);
