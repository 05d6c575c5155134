#include "figures.h"

#include "base/base.h"

figures figures_gather(void) {
    figures f = {.total = figures_totals()};
    quarry_class_stats c;
    for (size_t i = 0; quarry_get_class_stats(i, &c, sizeof c); i++) {
        f.free_slots += c.free_slots * c.size;
        f.live_in_slots += c.live_blocks * c.size;
    }
    /* A sparse slab may have released the pages of its free slots, and other threads go on. */
    f.free_slots = min_size(f.free_slots, f.total.free_resident);
    f.live_in_slots = min_size(f.live_in_slots, f.total.live);
    f.free_pages = f.total.free_resident - f.free_slots;
    return f;
}
