#include "tcache/bequest.h"

void bequest_leave(const cache *c) {
    bequest *b = &c->home->bequest;
    for (size_class k = 0; k < SMALL_CLASSES; k++) {
        size_t earned = c->bins[k].reused ? relaxed_load(&c->bins[k].capacity) : 0;
        relaxed_store(&b->capacities[k], (uint8_t)min_size(earned, UINT8_MAX));
    }
    relaxed_store(&b->is_waiting, true);
}

void bequest_inherit(cache *c) {
    bequest *b = &c->home->bequest;
    if (!relaxed_load(&b->is_waiting) || !atomic_exchange(&b->is_waiting, false)) return;
    for (size_class k = 0; k < SMALL_CLASSES; k++) {
        size_t capacity = relaxed_load(&b->capacities[k]);
        if (capacity) cache_grant(c, k, capacity);
    }
}
