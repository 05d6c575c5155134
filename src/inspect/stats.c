#include "inspect/stats.h"

#include "arena/arenas.h"
#include "arena/direct.h"
#include "tcache/registry.h"

arena_stats stats_of_arena(arena *a) {
    lock_acquire(&a->lock);
    const heap *h = &a->heap;
    quarry_arena_stats s = {.in_use = h->used - a->record_bytes,
                            .released = h->clean,
                            .overhead = a->record_bytes,
                            .mapped = h->size,
                            .threads = relaxed_load(&a->threads),
                            .lock_acquisitions = relaxed_load(&a->lock.acquisitions),
                            .lock_waits = relaxed_load(&a->lock.waits)};
    for (size_class k = 0; k < SMALL_CLASSES; k++) {
        s.in_use += a->slabs[k].slots_out * slot_size(k) - a->slabs[k].count * SLAB_SIZE;
        s.overhead += a->slabs[k].count * (SLAB_SIZE - slab_capacity(k) * slot_size(k));
    }
    s.free_resident = s.mapped - s.released - s.overhead - s.in_use;
    arena_stats result = {s, a->depot.bytes, heap_top_size(h), h->holes};
    lock_release(&a->lock);
    return result;
}

/* ---- The process ---- */

static void add_direct_mappings(quarry_stats *total) {
    for (size_t i = 0; i < DIRECT_MAX; i++) {
        size_t size = span_size(direct_mapping_at(i));
        total->direct_blocks += size > 0;
        total->direct_bytes += size;
    }
    total->live += total->direct_bytes;
    total->mapped += total->direct_bytes;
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
    process_stats s = {.total.arenas = arenas_in_use()};
    quarry_stats *total = &s.total;
    size_t in_use = 0;
    for (unsigned n = 1; n <= total->arenas; n++) {
        arena_stats a = stats_of_arena(arenas[n]);
        in_use += a.total.in_use;
        total->cached += a.in_depot;
        total->free_resident += a.total.free_resident;
        total->released += a.total.released;
        total->overhead += a.total.overhead;
        total->mapped += a.total.mapped;
        total->lock_acquisitions += a.total.lock_acquisitions;
        total->lock_waits += a.total.lock_waits;
        s.holes += a.holes;
        if (n == 1) s.main_top = a.top;
    }
    registry_visit(add_cache, &s);

    /* A batch on the move may have been counted at both ends. */
    total->cached = min_size(total->cached, in_use);
    total->live = in_use - total->cached;
    add_direct_mappings(total);
    total->peak = max_size(footprint_peak(), total->mapped - total->released);
    for (os_call call = 0; call < OS_CALL_KINDS; call++) total->system_calls += os_call_count(call);
    return s;
}

/* ---- Size classes ---- */

static void add_cache_to_classes(const cache *c, void *sums) {
    quarry_class_stats *classes = sums;
    for (size_class k = 0; k < SMALL_CLASSES; k++) classes[k].cached_blocks += cache_count(c, k);
}

void stats_of_classes(quarry_class_stats classes[SMALL_CLASSES]) {
    for (size_class k = 0; k < SMALL_CLASSES; k++)
        classes[k] = (quarry_class_stats){.size = slot_size(k)};
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        arena *a = arenas[n];
        lock_acquire(&a->lock);
        for (size_class k = 0; k < SMALL_CLASSES; k++) {
            classes[k].slabs += a->slabs[k].count;
            classes[k].free_slots += a->slabs[k].count * slab_capacity(k) - a->slabs[k].slots_out;
            classes[k].cached_blocks += depot_count(&a->depot, k);
        }
        lock_release(&a->lock);
    }
    registry_visit(add_cache_to_classes, classes);

    for (size_class k = 0; k < SMALL_CLASSES; k++) {
        size_t out = classes[k].slabs * slab_capacity(k) - classes[k].free_slots;
        classes[k].cached_blocks = min_size(classes[k].cached_blocks, out);
        classes[k].live_blocks = out - classes[k].cached_blocks;
    }
}
