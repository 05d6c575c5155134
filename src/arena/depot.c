#include "arena/depot.h"

bool depot_put(depot *d, size_class k, batch b, size_t budget) {
    if (relaxed_load(&d->demand[k]) != DEMAND_PROVEN) {
        relaxed_store(&d->demand[k], DEMAND_TURNED_AWAY);
        return false;
    }
    size_t count = relaxed_load(&d->batch_count[k]), bytes = b.count * class_footprint(k);
    if (count == BATCHES_PER_SHELF || d->bytes + bytes > budget) return false;
    d->shelves[k][count] = b;
    relaxed_store(&d->batch_count[k], (uint8_t)(count + 1));
    d->bytes += bytes;
    return true;
}

batch depot_take(depot *d, size_class k, size_t most) {
    size_t count = relaxed_load(&d->batch_count[k]);
    if (count == 0) return EMPTY_BATCH;
    batch *newest = &d->shelves[k][count - 1], taken = *newest;
    if (taken.count > most)
        batch_split(newest, most, &taken);
    else
        relaxed_store(&d->batch_count[k], (uint8_t)(count - 1));
    d->bytes -= taken.count * class_footprint(k);
    return taken;
}

size_t depot_count(const depot *d, size_class k) {
    size_t blocks = 0;
    for (size_t i = 0; i < relaxed_load(&d->batch_count[k]); i++) blocks += d->shelves[k][i].count;
    return blocks;
}
