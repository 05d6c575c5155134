#include "arena/arenas.h"

#include "arena/slot_table.h"
#include "os/host.h"

arena *arenas[ARENAS_MAX + 1];
_Atomic unsigned arena_count;
lock arenas_lock;

static _Atomic uint64_t aged_at;

static void add_arena(arena *a, bool use_break) {
    a->number = relaxed_load(&arena_count) + 1;
    a->source = (source){use_break, max_size(GRANULE, os_page_size)};
    heap_init(&a->heap, process_key, os_page_size);
    arenas[a->number] = a;
    atomic_store_explicit(&arena_count, a->number, memory_order_release);
}

void arenas_start(void) {
    static arena main_arena SPARSE;
    slot_table_start();
    add_arena(&main_arena, setting(SETTING_USE_BREAK));
    relaxed_store(&aged_at, host_milliseconds());
}

/* A thread that is forking holds the lock of each arena that there was, and must add none. */
static bool create_arena(unsigned count_seen) {
    if (count_seen >= setting(SETTING_ARENAS) || locks_bypassed) return false;
    lock_acquire(&arenas_lock);
    if (relaxed_load(&arena_count) == count_seen) {
        arena *a = os_map(NULL, round_up(sizeof *a, os_page_size), os_page_size);
        if (a) add_arena(a, false);
    }
    lock_release(&arenas_lock);
    return arenas_in_use() != count_seen;
}

/* Arenas beyond a limit that was lowered later stay, but take no more threads. */
static unsigned open_arenas(void) {
    return (unsigned)min_size(arenas_in_use(), setting(SETTING_ARENAS));
}

static arena *least_crowded(arena *avoid, size_t *fewest) {
    arena *best = NULL;
    *fewest = SIZE_MAX;
    for (unsigned n = 1, count = open_arenas(); n <= count && *fewest > 0; n++) {
        size_t threads = relaxed_load(&arenas[n]->threads);
        if (threads >= *fewest || arenas[n] == avoid) continue;
        best = arenas[n];
        *fewest = threads;
    }
    return best;
}

arena *arenas_join(arena *avoid) {
    for (;;) {
        unsigned count = arenas_in_use();
        size_t threads;
        arena *a = least_crowded(avoid, &threads);
        if (threads > 0 && create_arena(count)) continue;
        if (!a) {
            a = avoid;
            threads = relaxed_load(&a->threads);
        }
        /* Threads that start together must not all take the same empty arena. */
        if (atomic_compare_exchange_strong(&a->threads, &threads, threads + 1)) return a;
    }
}

void arenas_leave(arena *a) {
    if (relaxed_sub(&a->threads, 1) == 1) arena_empty_depot(a);
}

arena *arenas_find_roomy(size_t size, unsigned *cursor) {
    enum { MOST_LOOKS = 8 }; /* each reads a cache line that another core is writing */
    unsigned count = open_arenas();
    for (unsigned looks = 0; looks < min_size(count, MOST_LOOKS); looks++, ++*cursor) {
        arena *a = arenas[*cursor % count + 1];
        if (relaxed_load(&a->free_bytes) >= size) return a;
    }
    return NULL;
}

void arenas_age(uint64_t now, bool thorough) {
    uint64_t last = relaxed_load(&aged_at);
    if (now < last + RESERVE_PERIOD_MS || !atomic_compare_exchange_strong(&aged_at, &last, now))
        return;
    for (unsigned n = 1; n <= arenas_in_use(); n++)
        arena_age(arenas[n], (now - last) / RESERVE_PERIOD_MS, thorough);
}

bool arenas_trim(size_t pad) {
    bool any = false;
    /* One arena's depot may hold another's blocks. */
    for (unsigned n = 2; n <= arenas_in_use(); n++) arena_shed(arenas[n]);
    for (unsigned n = 1; n <= arenas_in_use(); n++) any |= arena_trim(arenas[n], n == 1 ? pad : 0);
    return any;
}
