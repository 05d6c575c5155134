#include "inspect/stats.h"

#include "arena/arenas.h"
#include "arena/slab.h"
#include "guard/guard.h"
#include "map/direct.h"
#include "request/startup.h"
#include "tcache/registry.h"

/* A program may call mallinfo where a fork is waiting for it, since glibc allows that. */
static bool lock_if_safe(lock *l) {
    return replaces_malloc ? lock_enter(l) : locks_held == 0 && lock_take(l, false);
}

arena_stats stats_of_arena(arena *a) {
    bool locked = lock_if_safe(&a->lock);
    const heap *h = &a->heap;
    quarry_arena_stats s = {.in_use = h->used - a->overhead - a->free_slot_bytes,
                            .released = h->clean,
                            .overhead = a->overhead,
                            .mapped = h->size,
                            .threads = relaxed_load(&a->threads),
                            .lock_acquisitions = relaxed_load(&a->lock.acquisitions),
                            .lock_waits = relaxed_load(&a->lock.waits)};
    /* Counters that were read without the lock may disagree. */
    s.overhead = min_size(s.overhead, s.mapped);
    s.in_use = (ptrdiff_t)s.in_use < 0 ? 0 : min_size(s.in_use, s.mapped - s.overhead);
    s.released = min_size(s.released, s.mapped - s.overhead - s.in_use);
    s.free_resident = s.mapped - s.released - s.overhead - s.in_use;
    arena_stats result = {s, a->depot.bytes, heap_top_size(h), h->holes};
    if (locked) lock_release(&a->lock);
    return result;
}

/* ---- The process ---- */

static void add_direct_mappings(quarry_stats *total) {
    direct_totals direct = direct_count();
    total->direct_blocks = direct.blocks;
    total->direct_bytes = direct.bytes;
    total->live += direct.bytes;
    total->mapped += direct.bytes;
}

static void add_guarded_blocks(quarry_stats *total) {
    size_t bytes = relaxed_load(&guard_counts.bytes);
    size_t padding = excess(relaxed_load(&guard_counts.page_bytes), bytes);
    total->live += bytes;
    total->overhead += padding;
    total->mapped += bytes + padding;
}

static census count_caches(size_t caches) {
    if (!lock_if_safe(&registry_lock)) return (census){0};
    census counted = registry_census(caches);
    lock_release(&registry_lock);
    return counted;
}

static process_stats gather_stats(size_t caches) {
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
    census counted = count_caches(caches);
    total->threads = counted.threads;
    total->cached += counted.cached.bytes;
    s.cached_blocks = counted.cached.blocks;

    /* A batch on the move may have been counted at both ends. */
    total->cached = min_size(total->cached, in_use);
    total->live = in_use - total->cached;
    add_direct_mappings(total);
    add_guarded_blocks(total);
    total->peak =
        max_size(footprint_peak(), min_size(total->mapped - total->released, footprint_limit()));
    for (os_call call = 0; call < OS_CALL_KINDS; call++) total->system_calls += os_call_count(call);
    total->limit_refusals = footprint_refusals();
    return s;
}

process_stats stats_of_process(void) {
    return gather_stats(SIZE_MAX);
}

process_stats stats_at_a_glance(void) {
    return gather_stats(CACHES_PER_CENSUS);
}

/* ---- Size classes ---- */

/* Entry i is for class i + 1. */
static void add_cache_to_classes(const cache *c, void *sums) {
    quarry_class_stats *rows = sums;
    for (size_t i = 0; i < SLAB_CLASSES; i++) rows[i].cached_blocks += cache_count(c, i + 1);
}

void stats_of_classes(quarry_class_stats rows[SLAB_CLASSES]) {
    for (size_t i = 0; i < SLAB_CLASSES; i++)
        rows[i] = (quarry_class_stats){.size = class_size(i + 1)};
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        arena *a = arenas[n];
        bool locked = lock_if_safe(&a->lock);
        for (size_t i = 0; i < SLAB_CLASSES; i++) {
            rows[i].slabs += a->slabs[i + 1].count;
            rows[i].live_blocks += a->slabs[i + 1].slots_out + a->slabs[i + 1].loose_out;
            rows[i].free_slots += excess(a->slabs[i + 1].count * slab_layouts[i + 1].capacity,
                                         a->slabs[i + 1].slots_out);
        }
        if (locked) lock_release(&a->lock);
    }
    if (lock_if_safe(&registry_lock)) {
        registry_visit(add_cache_to_classes, rows);
        lock_release(&registry_lock);
    }

    for (size_t i = 0; i < SLAB_CLASSES; i++) {
        rows[i].cached_blocks = min_size(rows[i].cached_blocks, rows[i].live_blocks);
        rows[i].live_blocks -= rows[i].cached_blocks;
    }
}
