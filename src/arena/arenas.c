#include "arena/arenas.h"

#include "arena/slab.h"
#include "arena/upkeep.h"
#include "os/clock.h"

arena *arenas[ARENAS_MAX + 1];
_Atomic unsigned arena_count;

static void add_arena(arena *a, bool use_break) {
    a->number = relaxed_load(&arena_count) + 1;
    a->source = (source){.use_break = use_break, .alignment = max_size(GRANULE, os_page_size)};
    a->period = clock_milliseconds() / PERIOD_MS;
    heap_init(&a->heap, process_key, os_page_size);
    arenas[a->number] = a;
    atomic_store_explicit(&arena_count, a->number, memory_order_release);
}

void arenas_start(void) {
    static arena main_arena SPARSE;
    slabs_start();
    add_arena(&main_arena, setting(SETTING_USE_BREAK));
}

static bool create_arena(void) {
    if (arenas_in_use() >= setting(SETTING_ARENAS)) return false;
    arena *a = os_map(NULL, round_up(sizeof *a, os_page_size), os_page_size);
    if (a) add_arena(a, false);
    return a;
}

/* Arenas beyond a limit that was lowered later stay, but take no more threads. */
static unsigned open_arenas(void) {
    return (unsigned)min_size(arenas_in_use(), setting(SETTING_ARENAS));
}

arena *arenas_join(void) {
    arena *best = MAIN_ARENA;
    for (unsigned n = 2; n <= open_arenas(); n++)
        if (relaxed_load(&arenas[n]->threads) < relaxed_load(&best->threads)) best = arenas[n];
    if (relaxed_load(&best->threads) > 0 && create_arena()) best = arenas[arenas_in_use()];
    relaxed_add(&best->threads, 1);
    return best;
}

/* A thread would come back for small blocks again and again, and so borrows those only from an
 * arena whose own threads have taken none since it was last asked. */
static bool enter_lender(arena *other, size_class k) {
    if (relaxed_load(&other->spare) == 0) return false;
    if (k && relaxed_load(&other->is_in_use)) {
        relaxed_store(&other->is_in_use, false);
        return false;
    }
    return lock_acquire_if_free(&other->lock);
}

/* Rule 6: before an arena touches fresh pages, idle pages elsewhere serve the request. Each look
 * reads a cache line that another core writes, so only a large block is worth more than one. The
 * arena that needs the fewest fresh pages so far is the one that stays locked. */
static NOINLINE arena *borrow_if_cheaper(arena *home, request r, size_class k, unsigned count) {
    arena *cheapest = home;
    size_t least = arena_cost(home, r, k);
    unsigned turn = relaxed_load(&home->lender);
    for (unsigned looks = k ? 1 : count - 1; least && looks > 0; looks--) {
        arena *other = arenas[(home->number + turn % (count - 1)) % count + 1];
        if (enter_lender(other, k)) {
            size_t cost = arena_cost(other, r, k);
            lock_release(cost < least ? &cheapest->lock : &other->lock);
            if (cost < least) cheapest = other, least = cost;
        }
        if (least) relaxed_store(&home->lender, ++turn);
    }
    return cheapest;
}

arena *arenas_enter(arena *home, request r, size_class k) {
    lock_acquire(&home->lock);
    relaxed_store(&home->is_in_use, true);
    unsigned count = arenas_in_use();
    return count > 1 ? borrow_if_cheaper(home, r, k, count) : home;
}

bool arenas_trim(size_t pad) {
    bool any = false;
    for (unsigned n = 1; n <= arenas_in_use(); n++) any |= arena_trim(arenas[n], n == 1 ? pad : 0);
    return any;
}

/* If the kernel has no room even for what the holes lack, they are left whole. */
bool arenas_give_up_addresses(size_t bytes) {
    size_t lacking = bytes;
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        lock_acquire(&arenas[n]->lock);
        lacking = excess(lacking, arenas[n]->heap.size - arenas[n]->heap.used);
        lock_release(&arenas[n]->lock);
    }
    lacking = round_up(lacking, os_page_size);
    void *trial = lacking ? os_map(NULL, lacking, os_page_size) : NULL;
    if (lacking && !trial) return false;
    if (trial) os_unmap_quietly(span_of(trial, lacking));

    size_t wanted = bytes + MIB, due = wanted; /* the page map needs some too */
    for (unsigned n = 1; n <= arenas_in_use() && due; n++)
        due = arena_give_up_addresses(arenas[n], due);
    return due < wanted;
}

void arenas_restart_in_child(arena *home) {
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        relaxed_store(&arenas[n]->threads, arenas[n] == home);
        arenas[n]->dense_since = arenas[n]->heap.used; /* the parent's growth is no evidence */
    }
}
