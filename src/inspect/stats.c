#include "inspect/stats.h"

#include "arena/arenas.h"
#include "arena/direct.h"
#include "tcache/registry.h"

arena_stats stats_of_arena(arena *a) {
    lock_acquire(&a->lock);
    const heap *h = &a->heap;
    arena_stats s = {.mapped = h->size,
                     .released = h->clean,
                     .handed_out = h->used - a->record_bytes,
                     .in_depot = a->depot.bytes,
                     .overhead = a->record_bytes,
                     .top = heap_top_size(h),
                     .holes = h->holes};
    for (size_class k = 0; k < SMALL_CLASSES; k++) {
        s.handed_out += a->slabs[k].slots_out * slot_size(k) - a->slabs[k].count * SLAB_SIZE;
        s.overhead += a->slabs[k].count * (SLAB_SIZE - slab_capacity(k) * slot_size(k));
    }
    lock_release(&a->lock);
    return s;
}

static direct_stats stats_of_direct_mappings(void) {
    direct_stats s = {0};
    for (size_t i = 0; i < DIRECT_MAX; i++) {
        size_t size = span_size(direct_mapping_at(i));
        s.count += size > 0;
        s.bytes += size;
    }
    return s;
}

static void add_cache(const cache *c, void *sum) {
    process_stats *s = sum;
    s->total.threads++;
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        size_t count = cache_count(c, k);
        s->cached_blocks += count;
        s->total.cached += count * class_footprint(k);
    }
}

process_stats stats_of_process(void) {
    process_stats s = {.total.arenas = arenas_in_use(), .direct = stats_of_direct_mappings()};
    quarry_stats *total = &s.total;
    size_t handed_out = 0;
    for (unsigned n = 1; n <= total->arenas; n++) {
        arena_stats a = stats_of_arena(arenas[n]);
        total->mapped += a.mapped;
        total->released += a.released;
        total->overhead += a.overhead;
        total->cached += a.in_depot;
        handed_out += a.handed_out;
        s.holes += a.holes;
        if (n == 1) s.main_top = a.top;
    }
    registry_visit(add_cache, &s);

    /* A batch on the move may have been counted at both ends. */
    total->cached = min_size(total->cached, handed_out);
    total->live = handed_out - total->cached + s.direct.bytes;
    total->free_resident = total->mapped - total->released - total->overhead - handed_out;
    total->mapped += s.direct.bytes;
    total->peak = max_size(footprint_peak(), total->mapped - total->released);
    return s;
}
