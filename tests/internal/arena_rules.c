/* Rules 4 to 7, and the depot. */
#include "rules.h"

#include "arena/trim.h"
#include "support/thread.h"

#include <sys/mman.h>
#include <unistd.h>

#define BUFFER (1536 * KIB) /* too small for a trim to be rounded to a huge page */

static bool is_resident(const void *address) {
    unsigned char state;
    return mincore(align_down(address, (size_t)getpagesize()), 1, &state) == 0 && state & 1;
}

/* ---- Rules 4 and 5 ---- */

/* Returns the bytes that had to be faulted in. */
static size_t use_buffer_of(size_t size) {
    size_t before = arena_footprint(MAIN_ARENA);
    char *buffer = allocate(size);
    size_t fresh = arena_footprint(MAIN_ARENA) - before;
    quarry_free(buffer);
    return fresh;
}

static size_t use_buffer(void) {
    return use_buffer_of(BUFFER);
}

static void memory_that_is_needed_again_is_kept(void) {
    begin();
    use_buffer();
    REQUIRE_EQUAL(trim_spare(MAIN_ARENA), 0);
    REQUIRE_AT_LEAST(use_buffer(), BUFFER / 2);
    for (size_t i = 0; i < 3; i++) /* the first reserve may fall a few pages short */
        REQUIRE_AT_MOST(use_buffer(), BUFFER / 4);
    REQUIRE_EQUAL(use_buffer(), 0);
}

static void memory_that_is_needed_much_later_is_not(void) {
    begin();
    use_buffer();
    let_periods_pass(RECENT_PERIODS + 1);
    use_buffer();
    REQUIRE_EQUAL(trim_spare(MAIN_ARENA), 0);
}

static void no_more_is_kept_than_the_setting_allows(void) {
    begin();
    for (size_t i = 0; i < 4; i++) use_buffer_of(4 * setting(SETTING_RESERVE));
    REQUIRE_EQUAL(MAIN_ARENA->reserve.earned, setting(SETTING_RESERVE));
    REQUIRE_AT_MOST(trim_spare(MAIN_ARENA), setting(SETTING_RESERVE));
}

static void a_reserve_lasts_only_while_it_is_used(void) {
    memory_that_is_needed_again_is_kept();
    for (size_t i = 0; i < 3; i++) {
        let_periods_pass(RECENT_PERIODS);
        REQUIRE_EQUAL(use_buffer(), 0);
    }
    let_periods_pass(RECENT_PERIODS + 1);
    REQUIRE_EQUAL(trim_spare(MAIN_ARENA), 0);
    REQUIRE_EQUAL(MAIN_ARENA->reserve.earned, 0);
}

static void the_part_of_a_reserve_that_is_not_used_goes(void) {
    memory_that_is_needed_again_is_kept();
    for (size_t i = 0; i <= RECENT_PERIODS + 1; i++) {
        let_periods_pass(1);
        REQUIRE_EQUAL(use_buffer_of(BUFFER / 3), 0);
    }
    REQUIRE_AT_MOST(trim_spare(MAIN_ARENA), BUFFER / 2);
}

static void a_part_of_what_is_in_use_stays_unearned_for_a_while(void) {
    begin();
    force_setting(SETTING_UNEARNED_MAX, 64 * MIB);
    allocate(2 * BUFFER * LIVE_FRACTION);
    use_buffer();
    REQUIRE_AT_LEAST(trim_spare(MAIN_ARENA), BUFFER / 2);
    let_periods_pass(RECENT_PERIODS + 1);
    REQUIRE_EQUAL(trim_spare(MAIN_ARENA), 0);
}

/* Frees every other block of a large heap, with an allocation now and then. */
static void no_call_pays_for_a_whole_drain(void) {
    enum { COUNT = 2048 };
    static void *spread[COUNT];
    size_t size = 8 * os_page_size, most = 0;
    begin();
    for (size_t i = 0; i < COUNT; i++) spread[i] = allocate(size);
    for (size_t i = 0; i < COUNT; i += 2) {
        size_t before = os_call_count(OS_RELEASE);
        quarry_free(spread[i]);
        if (i % 512 == 510) quarry_free(allocate(MEDIUM));
        most = max_size(most, os_call_count(OS_RELEASE) - before);
    }
    REQUIRE_AT_LEAST(most, 1);
    REQUIRE_AT_MOST(most, 6);
}

/* ---- Rule 6 ---- */

static worker neighbour;
static size_t neighbours_spare;

static void earn_a_reserve(void) {
    REQUIRE(thread_home() != MAIN_ARENA);
    for (size_t i = 0; i < 3; i++) quarry_free(allocate(8 * BUFFER));
}

static void begin_beside_a_reserve(void) {
    begin();
    worker_start(&neighbour);
    worker_do(&neighbour, earn_a_reserve);
}

static void use_own_buffer(void) {
    quarry_free(allocate(8 * BUFFER));
    neighbours_spare = relaxed_load(&thread_home()->spare);
}

static void a_new_arena_remembers_its_first_period(void) {
    begin();
    worker_start(&neighbour);
    worker_do(&neighbour, use_own_buffer);
    let_periods_pass(1);
    worker_do(&neighbour, use_own_buffer);
    REQUIRE_AT_LEAST(neighbours_spare, 7 * BUFFER);
}

static void a_large_block_comes_from_idle_pages_elsewhere(void) {
    begin_beside_a_reserve();
    REQUIRE(arena_of(allocate(BUFFER)) != MAIN_ARENA);
}

static void but_not_if_there_are_some_at_home(void) {
    memory_that_is_needed_again_is_kept();
    char *held = allocate(BUFFER);
    worker_start(&neighbour);
    worker_do(&neighbour, earn_a_reserve);
    quarry_free(held);
    REQUIRE(arena_of(allocate(BUFFER)) == MAIN_ARENA);
}

static void *smaller_reserve;

static void earn_and_hold_a_smaller_reserve(void) {
    for (size_t i = 0; i < 3; i++) quarry_free(allocate(6 * BUFFER));
    smaller_reserve = allocate(6 * BUFFER);
}

static void the_lender_is_the_arena_that_needs_the_fewest_fresh_pages(void) {
    static worker first_asked;
    begin();
    worker_start(&first_asked);
    worker_do(&first_asked, earn_and_hold_a_smaller_reserve);
    worker_start(&neighbour);
    worker_do(&neighbour, earn_a_reserve);
    quarry_free(smaller_reserve);
    REQUIRE_AT_LEAST(trim_spare(arenas[2]), 5 * BUFFER);
    REQUIRE(arena_of(allocate(8 * BUFFER)) == arenas[3]);
}

static void use_own_arena(void) {
    quarry_free(allocate(SMALL));
}

/* If `count` is set, the neighbour goes on using its arena. */
static void small_blocks_are_borrowed_only_from_an_unused_arena(void) {
    enum { BLOCKS = 1024 };
    begin_beside_a_reserve();
    size_t borrowed = 0;
    for (size_t i = 0; i < BLOCKS; i++) {
        borrowed += arena_of(allocate(SMALL_MAX)) != MAIN_ARENA;
        if (given->count) worker_do(&neighbour, use_own_arena);
    }
    REQUIRE(given->count ? borrowed == 0 : borrowed > BLOCKS / 2);
}

/* ---- Rule 7 ---- */

/* With pages of 64 KiB, the top is often too short to have a clean run, and a step is left out. */
static void dense_growth_is_faulted_in_ahead(void) {
    enum { CHUNKS = 512 };
    begin();
    if (!os_populate(span_align(span_of(allocate(BUFFER), 256 * KIB), os_page_size)))
        scenario_skip("this kernel cannot fault pages in ahead of need");
    for (size_t i = 0; i < CHUNKS; i++) allocate(2 * KIB);
    size_t resident = 0;
    for (size_t i = 0; i < CHUNKS; i++) resident += is_resident(allocate(2 * KIB) + 24 * KIB);
    REQUIRE_AT_LEAST(resident, os_page_size < 64 * KIB ? CHUNKS : CHUNKS / 4);
}

/* Only the pages with a tag are touched: the chunk's own, and the fence of an earlier top. */
static void sparse_growth_is_not(void) {
    enum { CHUNKS = 32, PAGES = 64 };
    begin();
    size_t page = (size_t)getpagesize(), resident = 0;
    for (size_t i = 0; i < CHUNKS; i++) {
        char *block = allocate(PAGES * page);
        for (size_t j = 0; j < PAGES; j++) resident += is_resident(block + j * page);
    }
    REQUIRE_AT_MOST(resident, 4 * CHUNKS);
}

/* Each class gets a slab, and uses its first few slots. */
static void nor_is_growth_by_a_slab_for_each_class(void) {
    begin();
    if (os_page_size > SMALLEST_PAGE) scenario_skip("a slab has too few pages");
    size_t resident = 0;
    for (size_t size = BLOCK_ALIGNMENT; size <= SMALL_MAX; size += BLOCK_ALIGNMENT) {
        size_class k = class_of(size, BLOCK_ALIGNMENT);
        char *block;
        do block = allocate(size);
        while (MAIN_ARENA->slabs[k].count == 0);
        resident += is_resident(block + GRANULE / 2);
    }
    REQUIRE_AT_MOST(resident, SMALL_CLASSES / 8);
}

/* ---- The depot ---- */

static void *free_in_another_arena(void *count) {
    REQUIRE(thread_home() != MAIN_ARENA);
    free_blocks(*(size_t *)count);
    return NULL;
}

static size_t blocks_in_depot(void) {
    return depot_count(&MAIN_ARENA->depot, MEDIUM_CLASS);
}

/* The other thread is too new to cache them, so each block goes back as it is freed. */
static void pass_to_another_thread(size_t count) {
    begin();
    force_setting(SETTING_DEPOT, 64 * KIB);
    allocate_blocks(MEDIUM, count);
    thread_run(free_in_another_arena, &count);
}

static void blocks_wait_in_the_depot_until_the_period_ends(void) {
    pass_to_another_thread(16);
    REQUIRE_EQUAL(blocks_in_depot(), 16);
    REQUIRE(allocate(MEDIUM) == blocks[15]);
    let_periods_pass(1);
    REQUIRE_EQUAL(blocks_in_depot(), 0);
}

static void a_depot_holds_no_more_than_its_setting(void) {
    pass_to_another_thread(64);
    REQUIRE_EQUAL(blocks_in_depot(), 64 * KIB / class_footprint(MEDIUM_CLASS));
}

static const scenario scenarios[] = {
    SCENARIO(memory_that_is_needed_again_is_kept, UNCACHED),
    SCENARIO(memory_that_is_needed_much_later_is_not, UNCACHED),
    SCENARIO(no_more_is_kept_than_the_setting_allows, OPTIONS("cache=0,mmap_max=0,reserve=1M")),
    SCENARIO(a_reserve_lasts_only_while_it_is_used, UNCACHED),
    SCENARIO(the_part_of_a_reserve_that_is_not_used_goes, UNCACHED),
    SCENARIO(a_part_of_what_is_in_use_stays_unearned_for_a_while, UNCACHED),
    SCENARIO(no_call_pays_for_a_whole_drain, OPTIONS("cache=0,mmap_max=0")),
    SCENARIO(a_new_arena_remembers_its_first_period, UNCACHED),
    SCENARIO(a_large_block_comes_from_idle_pages_elsewhere, UNCACHED),
    SCENARIO(but_not_if_there_are_some_at_home, UNCACHED),
    SCENARIO(the_lender_is_the_arena_that_needs_the_fewest_fresh_pages,
             OPTIONS("cache=0,arenas=3,reserve=64M,mmap_max=0")),
    SCENARIO(small_blocks_are_borrowed_only_from_an_unused_arena, .count = false, UNCACHED),
    SCENARIO(small_blocks_are_borrowed_only_from_an_unused_arena, .count = true, UNCACHED),
    SCENARIO(dense_growth_is_faulted_in_ahead, UNCACHED),
    SCENARIO(sparse_growth_is_not, UNCACHED),
    SCENARIO(nor_is_growth_by_a_slab_for_each_class, UNCACHED),
    SCENARIO(blocks_wait_in_the_depot_until_the_period_ends, CACHED),
    SCENARIO(a_depot_holds_no_more_than_its_setting, CACHED),
};

SCENARIO_MAIN(scenarios, verify)
