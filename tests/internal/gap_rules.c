/* Rules 8 and 9: when sparse slabs dissolve, and when small blocks come from holes. */
#include "rules.h"

#include "arena/slab.h"
#include "model/reach.h"

#define SPARSE_BYTES (8 * MIB)
#define SLABS (SPARSE_BYTES / GRANULE)

enum { SLOT = 256 };

#define LISTS (&MAIN_ARENA->slabs[class_of_size(SLOT)])

static void begin_with_sparse_slabs(void) {
    begin();
    make_sparse_slabs(SLOT, SPARSE_BYTES);
    REQUIRE_EQUAL(LISTS->count, SLABS);
}

/* Returns by how much the footprint grew. */
static size_t grow_by(size_t size, size_t bytes) {
    size_t before = arena_footprint(MAIN_ARENA);
    allocate_blocks(size, bytes / size);
    return excess(arena_footprint(MAIN_ARENA), before);
}

/* ---- Rule 8, before fresh pages ---- */

/* Of `size` bytes. */
static void gaps_serve_other_blocks(void) {
    begin_with_sparse_slabs();
    REQUIRE_AT_MOST(grow_by(given->size, SPARSE_BYTES / 2), SPARSE_BYTES / 16);
    REQUIRE_AT_LEAST(LISTS->count, SLABS / 4); /* no more dissolve than are needed */
}

/* Of `size` bytes, aligned to `count`. A gap is too short for a slab of theirs. */
static void gaps_serve_aligned_blocks(void) {
    begin_with_sparse_slabs();
    size_t before = arena_footprint(MAIN_ARENA), count = SPARSE_BYTES / 4 / given->size;
    for (size_t i = 0; i < count; i++) {
        blocks[i] = quarry_aligned_alloc(given->count, given->size);
        REQUIRE(blocks[i] && is_aligned(blocks[i], given->count));
    }
    REQUIRE_AT_MOST(arena_footprint(MAIN_ARENA), before + SPARSE_BYTES / 16);
    verify();
    free_blocks(count);
}

static void a_heap_with_few_gaps_keeps_its_slabs(void) {
    begin();
    allocate(2 * SPARSE_BYTES * FRAGMENTED_FRACTION);
    make_sparse_slabs(SLOT, SPARSE_BYTES);
    grow_by(MEDIUM, MIB);
    REQUIRE_EQUAL(LISTS->count, SLABS);
}

/* Every third slab is sparse, and the others are full. */
static void so_does_a_class_that_is_mostly_in_use(void) {
    size_class k = class_of_size(SLOT);
    size_t capacity = slab_layouts[k].capacity;
    begin();
    take_slots(k, blocks, 3 * SLABS * capacity);
    for (size_t i = 0; i < SLABS; i++) put_slots(k, blocks + 3 * i * capacity, capacity - 1);
    grow_by(MEDIUM, MIB);
    REQUIRE_EQUAL(LISTS->count, 3 * SLABS);
}

/* Between its bursts the heap grows for good, and time passes. One block of each burst in 64
 * outlives the next burst. `count` is the periods between two. */
static void a_class_between_two_bursts_does_not_keep_losing_its_slabs(void) {
    enum { BURST = SPARSE_BYTES / SLOT, STRIDE = 64, BURSTS = 8 };
    static void *survivors[BURST / STRIDE];
    size_t lost[BURSTS];
    begin();
    for (size_t burst = 0; burst < BURSTS; burst++) {
        allocate_blocks(SLOT, BURST);
        for (size_t i = 0; i < BURST / STRIDE; i++) {
            void *old = survivors[i];
            survivors[i] = blocks[i * STRIDE];
            blocks[i * STRIDE] = old;
        }
        free_blocks(BURST);
        size_t slabs = LISTS->count;
        grow_by(MEDIUM, MIB);
        let_periods_pass(given->count);
        lost[burst] = slabs - LISTS->count;
    }
    REQUIRE_AT_LEAST(lost[0], MIB / GRANULE / 2);
    for (size_t burst = 2; burst < BURSTS; burst++) REQUIRE_AT_MOST(lost[burst], lost[0] / 8);

    let_periods_pass(RECENT_PERIODS + 1);
    REQUIRE_AT_MOST(LISTS->count, SLABS / 16);
}

/* ---- Rule 8, in time ---- */

static void sparse_slabs_dissolve_once_they_are_not_needed(void) {
    begin_with_sparse_slabs();
    size_t footprint = arena_footprint(MAIN_ARENA);
    let_periods_pass(RECENT_PERIODS);
    REQUIRE_EQUAL(LISTS->count, SLABS);
    let_periods_pass(1);
    REQUIRE_AT_MOST(LISTS->count, 1);
    if (os_page_size == SMALLEST_PAGE)
        REQUIRE_AT_MOST(arena_footprint(MAIN_ARENA), footprint * 5 / 8);
}

static void a_trim_dissolves_them_at_once(void) {
    begin_with_sparse_slabs();
    quarry_trim();
    REQUIRE_EQUAL(LISTS->count, 0);
}

static void a_slab_with_no_long_gap_stays(void) {
    begin();
    LISTS->requests = REQUESTS_BEFORE_A_SLAB;
    allocate_blocks(SLOT, SPARSE_BYTES / SLOT);
    for (size_t i = 0; i < SPARSE_BYTES / SLOT; i++)
        if (i % 8) quarry_free(blocks[i]);
    size_t slabs = LISTS->count;
    let_periods_pass(RECENT_PERIODS + 1);
    REQUIRE_AT_LEAST(LISTS->count, slabs - 1);
}

static void an_empty_slab_goes_when_the_period_ends(void) {
    begin();
    play_round(SLOT, 2 * REQUESTS_BEFORE_A_SLAB);
    REQUIRE_EQUAL(LISTS->count, 1);
    let_periods_pass(1);
    REQUIRE_EQUAL(LISTS->count, 0);
}

/* ---- Rule 9 ---- */

/* Every other medium block is freed, out of `size` bytes. `count` says if that is fragmented. */
static void small_blocks_come_from_holes_only_in_a_fragmented_heap(void) {
    begin();
    allocate(SPARSE_BYTES);
    size_t count = given->size / MEDIUM;
    allocate_blocks(MEDIUM, count);
    for (size_t i = 0; i < count; i += 2) quarry_free(blocks[i]);

    size_t growth = grow_by(SLOT, MIB), loose = 0;
    for (size_t i = 0; i < MIB / SLOT; i++) loose += loose_class(blocks[i]) != NO_CLASS;
    REQUIRE(given->count ? growth <= MIB / 4 && loose >= MIB / SLOT / 2 : loose == 0);
}

/* Such a hole is too short for a slab, and the pages at its ends are resident all the same. */
static void also_from_holes_whose_pages_have_gone_back(void) {
    begin_with_sparse_slabs();
    quarry_trim();
    size_t size = MAIN_ARENA->heap.size;
    grow_by(2 * SLOT, SPARSE_BYTES / 8);
    REQUIRE_AT_MOST(MAIN_ARENA->heap.size, size + SPARSE_BYTES / 32);
}

static const scenario scenarios[] = {
    SCENARIO(gaps_serve_other_blocks, .size = 400, UNCACHED),
    SCENARIO(gaps_serve_other_blocks, .size = 400, CACHED),
    SCENARIO(gaps_serve_other_blocks, .size = MEDIUM, UNCACHED),
    SCENARIO(gaps_serve_other_blocks, .size = MEDIUM, CACHED),
    SCENARIO(gaps_serve_aligned_blocks, .size = 96, .count = 32, UNCACHED),
    SCENARIO(gaps_serve_aligned_blocks, .size = 192, .count = 64, CACHED),
    SCENARIO(gaps_serve_aligned_blocks, .size = 4 * KIB, .count = 4 * KIB, CACHED),
    SCENARIO(a_heap_with_few_gaps_keeps_its_slabs, UNCACHED),
    SCENARIO(so_does_a_class_that_is_mostly_in_use, UNCACHED),
    SCENARIO(a_class_between_two_bursts_does_not_keep_losing_its_slabs, .count = 0, UNCACHED),
    SCENARIO(a_class_between_two_bursts_does_not_keep_losing_its_slabs, .count = 6, UNCACHED),
    SCENARIO(sparse_slabs_dissolve_once_they_are_not_needed, UNCACHED),
    SCENARIO(a_trim_dissolves_them_at_once, UNCACHED),
    SCENARIO(a_slab_with_no_long_gap_stays, UNCACHED),
    SCENARIO(an_empty_slab_goes_when_the_period_ends, UNCACHED),
    SCENARIO(small_blocks_come_from_holes_only_in_a_fragmented_heap, .size = 16 * MIB,
             .count = true, UNCACHED),
    SCENARIO(small_blocks_come_from_holes_only_in_a_fragmented_heap, .size = 3 * MIB, UNCACHED),
    SCENARIO(also_from_holes_whose_pages_have_gone_back, UNCACHED),
};

SCENARIO_MAIN(scenarios, verify)
