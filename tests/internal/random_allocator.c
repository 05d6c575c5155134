/* Seeded sequences on the whole allocator. `count` is the seed. */
#include "arena/arenas.h"
#include "arena/chunks.h"
#include "arena/slab.h"
#include "harness/scenario.h"
#include "model/tour.h"

#include <quarry.h>
#include <stdlib.h>
#include <unistd.h>

enum { STEPS = 2000 };

static workload w;

static void require_clean_runs_to_be_zero(const heap *h) {
    for (const segment *s = h->segments; s; s = s->next)
        for (const chunk *c = segment_first_chunk(s); c != segment_fence(s); c = chunk_next(c))
            if (!(chunk_tag(c) & TAG_USED)) require_zeros(hole_clean((const hole *)c));
}

static void on_mmap(void) {
    random_source random = {given->count};
    workload_run(&w, &random, STEPS);
    for (unsigned n = 1; n <= arenas_in_use(); n++) require_clean_runs_to_be_zero(&arenas[n]->heap);
}

/* Chance reaches the first few, in the midst of everything else. */
static void through_the_rare_states(void) {
    on_mmap();
    for (rare_state state = 0; state <= CUT_FROM_A_HOLE; state++) reach_require(state, NO_CLASS);
    workload_empty(&w);
    tour_loose_blocks(&w, SMALL_CLASSES);
    tour_borrowing(&w);
    reach_require_all();
}

static void on_sbrk(void) {
    main_arena_use_break();
    on_mmap();
}

static void with_changing_settings(void) {
    w.changes_settings = true;
    on_sbrk();
}

static void against_a_limit(void) {
    on_mmap();
    REQUIRE_AT_LEAST(w.refusals, 1);
    REQUIRE_AT_MOST(footprint_peak(), setting(SETTING_LIMIT));
}

/* Each piece that the program takes leaves the arena a segment that it cannot give back. */
static void sharing_the_break(void) {
    enum { PIECES = 50 };
    static shadow own;
    main_arena_use_break();
    random_source random = {given->count};
    for (size_t i = 0; i < PIECES; i++) {
        workload_run(&w, &random, STEPS / PIECES);
        size_t size = 8 * random_size(&random, 1, 4096);
        shadow_add(&own, &own.places[i], sbrk((intptr_t)size), size);
    }
    workload_finish(&w);
    shadow_check_all(&own);
}

/* What is left over is too small to be a chunk, so it goes with the slab. It is not live. */
static void a_slab_in_a_slightly_larger_hole(void) {
    size_class k = class_of(SMALL_MAX, BLOCK_ALIGNMENT);
    shape s = {slab_layouts[k].size + BLOCK_ALIGNMENT, slab_layouts[k].size, BLOCK_ALIGNMENT};
    workload_allocate(&w, 0, 2 * (size_t)MEDIUM_MAX);
    chunk *c = arena_cut(MAIN_ARENA, s, s.size, KIND_BLOCK, &EMPTY_SPAN);
    workload_allocate(&w, 1, 2 * (size_t)MEDIUM_MAX);
    arena_free(chunk_block(c), NOW);
    MAIN_ARENA->slabs[k].requests = REQUESTS_BEFORE_A_SLAB; /* no chunks in the hole */

    for (size_t i = 2; i < SHADOW_PLACES; i++) workload_allocate(&w, i, SMALL_MAX);
    REQUIRE(tag_kind(chunk_tag(c)) == KIND_SLAB && chunk_size(c) == s.size);
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    size_t tags = 0;
    for (size_t i = 0; i < SHADOW_PLACES; i++)
        tags += page_map_owner(w.shadow.places[i].start).slab_class == NO_CLASS;
    REQUIRE_EQUAL(stats.live, w.shadow.bytes + tags * TAG_SIZE);
}

static void finish(void) {
    const char *simulated = getenv("TEST_PAGE_SIZE");
    if (simulated) REQUIRE_AT_LEAST(MAIN_ARENA->heap.page_size, strtoul(simulated, NULL, 10));
    workload_finish(&w);
}

static const scenario scenarios[] = {
    SCENARIO(through_the_rare_states, .count = 1, OPTIONS("arenas=2,cache=4M")),
    SCENARIO(on_sbrk, .count = 2),
    SCENARIO(on_sbrk, .count = 3, OPTIONS("arenas=1,mmap_max=0")),
    SCENARIO(on_mmap, .count = 4, OPTIONS("cache=0,reserve=0,trim_threshold=0,top_pad=0")),
    SCENARIO(with_changing_settings, .count = 5),
    SCENARIO(against_a_limit, .count = 6, OPTIONS("limit=8M,arenas=3")),
    SCENARIO(sharing_the_break, .count = 7, OPTIONS("arenas=1")),
    SCENARIO(on_mmap, .count = 8, OPTIONS("sample_interval=16K")),
    SCENARIO(a_slab_in_a_slightly_larger_hole, OPTIONS("cache=0,mmap_max=0")),
};

SCENARIO_MAIN(scenarios, finish)
