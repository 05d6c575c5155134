/* Patterns that tempt an allocator to hold, or to refuse, far more memory than it should. */
#include "harness/blackbox.h"
#include "harness/huge.h"

static long baseline;

static void begin(void) {
    baseline = process_resident_bytes();
}

static long growth(void) {
    return process_resident_bytes() - baseline;
}

static void a_block_that_grows_vast_stays_untouched(void) {
    refuse_huge_pages_that_come_unasked();
    free(filled(6 * MIB));
    void *block = filled(300 * KIB);
    begin();
    served(realloc(block, GIB));
    REQUIRE_AT_MOST(growth(), 4 * MIB);
}

static void so_does_a_zeroed_one(void) {
    free(filled(24 * MIB));
    begin();
    served(calloc(20, MIB));
    REQUIRE_AT_MOST(growth(), 4 * MIB);
}

static void the_gaps_between_aligned_blocks_stay_untouched(void) {
    enum { BLOCKS = 500 };
    batch_fill(batch_of(20000), 900);
    begin();
    for (int i = 0; i < BLOCKS; i++) memset(served(aligned_alloc(256 * KIB, 4000)), 1, 4000);
    REQUIRE_AT_MOST(growth(), 4 * (long)BLOCKS * getpagesize());
}

/* The temporaries earn a large cache, which the survivors would fill, one to a slab. */
static void cached_survivors_do_not_pin_their_slabs(void) {
    enum { SIZE = 96, STRIDE = 200 };
    batch all = batch_of(100 * MIB / SIZE), temporaries = batch_of(1500);
    begin();
    batch_fill(all, SIZE);
    for (size_t i = 0; i < all.count; i++)
        if (i % STRIDE) free(all.blocks[i]);
    for (int round = 0; round < 10; round++) {
        batch_fill(temporaries, SIZE);
        batch_free(temporaries);
    }
    for (size_t i = 0; i < all.count; i += STRIDE) free(all.blocks[i]);
    REQUIRE_AT_MOST(growth(), 8 * MIB);
}

static void *work_in_rounds(void *unused) {
    batch round = batch_of(60000);
    for (int i = 0; i < 6; i++) {
        batch_fill(round, 200);
        batch_free(round);
    }
    REQUIRE_AT_LEAST(stats().cached + stats().free_resident, 8 * MIB);
    return unused;
}

static void an_arena_with_no_threads_keeps_no_blocks(void) {
    free(filled(1));
    thread_run(work_in_rounds, NULL);
    REQUIRE_AT_MOST(stats().cached, 16 * KIB);
}

static size_t take_all(batch list, size_t size) {
    size_t count = 0;
    while (count < list.count && (list.blocks[count] = malloc(size))) count++;
    return count;
}

static size_t taken_by_newcomer;

static void take_all_slots(void) {
    while (malloc(SLOT_SIZE)) taken_by_newcomer++;
}

static void at_the_limit_a_new_thread_gets_the_free_slots(void) {
    static worker newcomer;
    worker_start(&newcomer);
    batch list = batch_of(MIB);
    list.count = take_all(list, SLOT_SIZE);
    batch_free_alternate(list);
    quarry_thread_idle();
    worker_do(&newcomer, take_all_slots);
    REQUIRE_AT_LEAST(taken_by_newcomer, list.count / 2 - 100);
    REQUIRE_EQUAL(quarry_set_option("limit", "none"), 0); /* the epilogue needs a block */
}

/* Holes that merge remember only one of their released runs. */
static void merged_holes_do_not_get_round_the_limit(void) {
    batch list = batch_of(1000);
    list.count = take_all(list, 400 * KIB);
    batch_free_alternate(list);
    malloc_trim(0);
    for (size_t i = 0; i + 2 < list.count; i += 2) free(list.blocks[i]);
    take_all(batch_of(7), 2 * MIB);
    take_all(batch_of(1000), 300 * KIB);
    REQUIRE_AT_MOST(stats().live, option("limit"));
}

static const scenario scenarios[] = {
    SCENARIO(a_block_that_grows_vast_stays_untouched),
    SCENARIO(so_does_a_zeroed_one),
    SCENARIO(the_gaps_between_aligned_blocks_stay_untouched),
    SCENARIO(cached_survivors_do_not_pin_their_slabs),
    SCENARIO(an_arena_with_no_threads_keeps_no_blocks),
    SCENARIO(at_the_limit_a_new_thread_gets_the_free_slots, OPTIONS("limit=32M")),
    SCENARIO(merged_holes_do_not_get_round_the_limit, OPTIONS("limit=32M,trim_threshold=1G")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
