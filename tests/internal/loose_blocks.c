/* Slabs that dissolve, and the blocks that are left, in every class. */
#include "arena/arenas.h"
#include "arena/runs.h"
#include "map/loose.h"
#include "model/tour.h"
#include "rules.h"
#include "support/thread.h"

#include <signal.h>
#include <sys/mman.h>

static workload w;
static void *slots[SLOTS_MAX];

/* Left to itself, a bin of large blocks in sparse slabs has no room. */
static void cache_loose_blocks(size_class k) {
    workload_step(&w, (step){DO_SCATTER, .scale = (uint8_t)(k - 1), .variant = 1});
    quarry_trim();
    warm_cache();
    set_capacity(k, SHADOW_PLACES);
    workload_step(&w, (step){DO_FREE_MANY, .variant = 2});
    workload_empty(&w);
}

static void every_class_dissolves_in_every_way(void) {
    for (size_class k = 1; k <= SLAB_CLASSES; k++) {
        tour_loose_blocks(&w, k);
        cache_loose_blocks(k);
        for (rare_state state = 0; state <= LOOSE_CACHED; state++) reach_require(state, k);
    }
    reach_require(DISSOLVED_UNDER_ANOTHER_CACHE, NO_CLASS);
    workload_finish(&w);
}

static void every_small_class_is_cut_from_holes(void) {
    for (size_class k = 1; k <= SMALL_CLASSES; k++) {
        tour_holes(&w, k);
        reach_require(CUT_FROM_A_HOLE, k);
    }
    workload_finish(&w);
}

/* ---- Runs of every shape ---- */

/* Dissolves a slab in which the slots from `first` on survive, as the bits say, and frees those in
 * a random order. */
static void dissolve_and_free(size_class k, size_t first, unsigned bits, random_source *random) {
    void *kept[32] = {0};
    size_t count = 0;
    take_whole_slab(k, slots);
    for (size_t i = 0; i < slab_layouts[k].capacity; i++) {
        if (i - first < COUNT_OF(kept) && bits >> (i - first) & 1)
            kept[count++] = slots[i];
        else
            put_slots(k, &slots[i], 1);
    }
    for (size_t i = 0; i < count; i++)
        shadow_add(&w.shadow, &w.shadow.places[i], kept[i], class_size(k));
    REQUIRE(runs_replace_slab(MAIN_ARENA, slab_of(kept[0], k), k));

    for (random_shuffle(random, kept, count); count-- > 0;) {
        require_no_problem(quarry_verify());
        shadow_block *place = w.shadow.places;
        while (place->start != kept[count]) place++;
        REQUIRE_EQUAL(quarry_usable_size(kept[count]), class_size(k));
        quarry_free(shadow_remove(&w.shadow, place).start);
        REQUIRE_EQUAL(MAIN_ARENA->slabs[k].loose_out, count);
    }
}

/* With these sizes, a gap of a few slots is too short to be a hole, or a run too short a chunk. */
static void short_gaps_of_every_pattern(void) {
    enum { WIDTH = 8 };
    random_source random = {1};
    advance_clock(0);
    for (size_class k = 1; k <= class_of_size(2 * CHUNK_MIN); k++) {
        size_t last = slab_layouts[k].capacity - WIDTH, firsts[] = {0, last / 2, last};
        for (unsigned bits = 1; bits < 1U << WIDTH; bits++)
            for (size_t i = 0; i < COUNT_OF(firsts); i++)
                dissolve_and_free(k, firsts[i], bits, &random);
    }
    workload_finish(&w);
}

/* Blocks of `size` bytes, from the lowest up, or from the highest down if `count` is set. */
static void a_row_of_runs_is_put_back_at_one_go(void) {
    enum { ROW = 8 };
    size_class k = class_of_size(given->size);
    void *taken[ROW], *row[ROW];
    begin();
    char *hole_to_be = allocate(3 * KIB);
    allocate(3 * KIB);
    quarry_free(hole_to_be);
    /* Shorter holes come first, such as the one before the cache. */
    do REQUIRE_EQUAL(runs_take(MAIN_ARENA, k, BLOCK_ALIGNMENT, taken, ROW), ROW);
    while ((char *)taken[ROW - 1] + (ROW - 1) * chunk_size_for(class_size(k)) != taken[0]);
    for (size_t i = 0; i < ROW; i++) row[i] = taken[given->count ? i : ROW - 1 - i];
    REQUIRE_EQUAL(runs_put(MAIN_ARENA, k, row, ROW), ROW);
    verify();
}

/* ---- A free that meets a slab halfway through dissolving ---- */

enum { STRADDLER = 20 * KIB }; /* one such slot has its two bits on different pages of the map */

static worker freer;
static char *straddler, *read_only_page;

static void prepare_to_free(void) {
    warm_cache();
    set_capacity(class_of_slot(STRADDLER), 2);
}

/* The cache has no share yet, so this is a slow call; but it needs no arena's lock. */
static void free_straddler(void) {
    quarry_free(straddler);
    REQUIRE_EQUAL(cache_count(thread_cache, class_of_slot(STRADDLER)), 1);
}

static void free_meanwhile(int signal_number) {
    (void)signal_number;
    mprotect(read_only_page, os_page_size, PROT_READ | PROT_WRITE);
    worker_do(&freer, free_straddler);
}

static char *page_of_bits(const char *address) {
    return align_down(loose_bits_of(address), os_page_size);
}

/* A fault stops the dissolving thread just before it sets the bit for `size` bytes into the slot.
 */
static void a_slot_is_freed_between_its_two_bits(void) {
    size_class k = class_of_slot(STRADDLER);
    begin();
    worker_start(&freer);
    worker_do(&freer, prepare_to_free);
    take_whole_slab(k, slots);
    REQUIRE(loose_prepare(span_of(slots[0], 1)));
    for (size_t i = 0; i < slab_layouts[k].capacity; i++) {
        char *slot = slots[i];
        if (!straddler && page_of_bits(slot) != page_of_bits(slot + STRADDLER - BLOCK_ALIGNMENT))
            mark_erase(straddler = slot);
        else
            put_slots(k, &slots[i], 1);
    }
    if (!straddler) scenario_skip("the bits of a whole slab are on one page");

    read_only_page = page_of_bits(straddler + given->size);
    struct sigaction once = {.sa_handler = free_meanwhile, .sa_flags = SA_RESETHAND};
    REQUIRE(sigaction(SIGSEGV, &once, NULL) == 0);
    REQUIRE(mprotect(read_only_page, os_page_size, PROT_READ) == 0);
    lock_acquire(&MAIN_ARENA->lock);
    REQUIRE(runs_replace_slab(MAIN_ARENA, slab_of(straddler, k), k));
    lock_release(&MAIN_ARENA->lock);
    REQUIRE(loose_class(straddler) == k && mark_is_set(straddler));
    workload_finish(&w);
}

/* ---- With no memory for the page map's bits ---- */

static size_t maps_refused;

static bool refuse_maps(os_call call) {
    maps_refused += call == OS_MAP;
    return call == OS_MAP;
}

/* The heap grows with sbrk, so the bits are all that is mapped. */
static void slabs_stay_whole_without_bits(void) {
    main_arena_use_break();
    w.has_one_thread = true;
    quarry_free(quarry_malloc(1));
    REQUIRE(page_map_prepare(span_of(heap_top_end(&MAIN_ARENA->heap), 2 * LEAF_SPAN)));
    os_should_fail = refuse_maps;
    tour_loose_blocks(&w, class_of_size(SMALL_MAX / 2));
    tour_holes(&w, class_of_size(1));
    os_should_fail = NULL;
    REQUIRE_AT_LEAST(maps_refused, 4);
    REQUIRE(!loose_bits_of((char *)MAIN_ARENA->heap.segments));

    tour_loose_blocks(&w, class_of_size(SMALL_MAX / 2));
    for (rare_state state = 0; state <= DISSOLVED_BY_A_TRIM; state++)
        reach_require(state, NO_CLASS);
    workload_finish(&w);
}

/* ---- Holes whose addresses are given up ---- */

static bool refuse_maps_and_unmaps(os_call call) {
    return call == OS_MAP || (call == OS_UNMAP && given->count);
}

/* If `count` is set, the hole cannot be unmapped either, and the heap must take it back. */
static void a_refused_request_splits_a_segment(void) {
    main_arena_use_break();
    for (uint8_t i = 0; i < 3; i++) workload_allocate(&w, i, i == 1 ? 6 * MIB : 512 * KIB);
    quarry_free(shadow_remove(&w.shadow, &w.shadow.places[1]).start);
    char *middle = w.shadow.places[2].start - 3 * MIB;
    os_should_fail = refuse_maps_and_unmaps;
    quarry_trim();
    bool has_room = arenas_give_up_addresses(MIB);
    os_should_fail = NULL;
    REQUIRE_EQUAL(has_room, !given->count);
    REQUIRE_EQUAL(page_map_owner(middle).arena_number != 0, given->count);
    workload_run(&w, &(random_source){1}, 100);
    workload_finish(&w);
}

#define ONE_ARENA OPTIONS("arenas=1,cache=4M")

static const scenario scenarios[] = {
    SCENARIO(every_class_dissolves_in_every_way, ONE_ARENA),
    SCENARIO(every_small_class_is_cut_from_holes, ONE_ARENA),
    SCENARIO(short_gaps_of_every_pattern, OPTIONS("cache=0")),
    SCENARIO(a_row_of_runs_is_put_back_at_one_go, .size = 16, .count = false, UNCACHED),
    SCENARIO(a_row_of_runs_is_put_back_at_one_go, .size = 16, .count = true, UNCACHED),
    SCENARIO(a_row_of_runs_is_put_back_at_one_go, .size = 208, .count = true, UNCACHED),
    SCENARIO(a_slot_is_freed_between_its_two_bits, .size = 0, CACHED),
    SCENARIO(a_slot_is_freed_between_its_two_bits, .size = STRADDLER - BLOCK_ALIGNMENT, CACHED),
    SCENARIO(slabs_stay_whole_without_bits, ONE_ARENA),
    SCENARIO(a_refused_request_splits_a_segment, .count = false, OPTIONS("mmap_max=0")),
    SCENARIO(a_refused_request_splits_a_segment, .count = true, OPTIONS("mmap_max=0")),
};

SCENARIO_MAIN(scenarios, NULL)
