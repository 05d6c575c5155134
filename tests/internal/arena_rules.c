/* Rules 5 to 9, the depot and exact classes. The clock moves only when a test moves it. */
#include "arena/arenas.h"
#include "arena/slab.h"
#include "arena/trim.h"
#include "harness/scenario.h"
#include "model/workload.h"
#include "os/clock.h"
#include "support/thread.h"
#include "tcache/housekeeping.h"
#include "tcache/thread.h"

#include <pthread.h>
#include <quarry.h>
#include <sys/mman.h>
#include <unistd.h>

#define BUFFER (768 * KIB) /* too small for a trim to be rounded to a huge page */
#define SLOT (16 * KIB)    /* its slabs have many pages, even of 64 KiB */

enum { MEDIUM = 2048 + MEDIUM_EXTRA, BLOCKS_MAX = 512 };

static void *blocks[BLOCKS_MAX];

/* The first call also stops the clock. */
static void let_periods_pass(size_t count) {
    for (size_t i = 0; i < count; i++) {
        clock_freeze(clock_milliseconds() + PERIOD_MS);
        housekeeping_run_if_due(clock_milliseconds());
    }
}

static void begin(void) {
    let_periods_pass(1);
}

static char *allocate(size_t size) {
    char *block = quarry_malloc(size);
    REQUIRE(block);
    return block;
}

static bool is_resident(const void *address) {
    unsigned char state;
    return mincore(align_down(address, (size_t)getpagesize()), 1, &state) == 0 && state & 1;
}

/* ---- Rules 5 and 6 ---- */

/* Returns the bytes that had to be faulted in. */
static size_t use_buffer(void) {
    size_t before = relaxed_load(&MAIN_ARENA->fresh_bytes);
    quarry_free(allocate(BUFFER));
    return relaxed_load(&MAIN_ARENA->fresh_bytes) - before;
}

static void memory_that_is_needed_again_is_kept(void) {
    begin();
    use_buffer();
    REQUIRE_EQUAL(trim_reserve_held(MAIN_ARENA), 0);
    REQUIRE_AT_LEAST(use_buffer(), BUFFER / 2);
    REQUIRE_AT_MOST(use_buffer(), BUFFER / 4); /* the first reserve may fall a little short */
    REQUIRE_EQUAL(use_buffer(), 0);
}

static void memory_that_is_needed_much_later_is_not(void) {
    begin();
    use_buffer();
    let_periods_pass(RESERVE_PERIODS + 1);
    use_buffer();
    REQUIRE_EQUAL(trim_reserve_held(MAIN_ARENA), 0);
}

static void a_reserve_lasts_only_while_it_is_used(void) {
    memory_that_is_needed_again_is_kept();
    for (size_t i = 0; i <= RESERVE_PERIODS; i++) {
        let_periods_pass(LIFETIME_MIN);
        REQUIRE_EQUAL(use_buffer(), 0);
    }
    let_periods_pass(LIFETIME_MIN + 1);
    REQUIRE_EQUAL(trim_reserve_held(MAIN_ARENA), 0);
    REQUIRE_EQUAL(reserve_pool_granted(), 0);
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

/* ---- Rule 7 ---- */

/* With pages of 64 KiB, the top is often too short to have a clean run, and a step is left out. */
static void dense_growth_is_faulted_in_ahead(void) {
    enum { CHUNKS = 256 };
    begin();
    if (!os_populate(span_align(span_of(allocate(BUFFER), 256 * KIB), os_page_size)))
        scenario_skip("this kernel cannot fault pages in ahead of need");
    for (size_t i = 0; i < CHUNKS; i++) allocate(4 * KIB);
    size_t resident = 0;
    for (size_t i = 0; i < CHUNKS; i++) resident += is_resident(allocate(4 * KIB) + 24 * KIB);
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
    if (getpagesize() > 4096) scenario_skip("a slab has too few pages");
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

/* ---- Rule 8 ---- */

/* Fills so many slabs, and frees every slot but the first `kept` of each. Returns a freed one. */
static void *fill_and_free_slabs(size_t slabs, size_t kept) {
    size_class k = class_of(SLOT, SLOT);
    size_t capacity = slab_layouts[k].capacity, count = slabs * capacity;
    MAIN_ARENA->slabs[k].requests = SIZE_MAX; /* no chunks */
    for (size_t i = 0; i < count; i++) REQUIRE((blocks[i] = quarry_aligned_alloc(SLOT, SLOT)));
    for (size_t i = 0; i < count; i++)
        if (i % capacity >= kept) quarry_free(blocks[i]);
    return blocks[capacity / 2];
}

static void sparse_slabs_are_swept_once_demand_stops(void) {
    begin();
    void *freed = fill_and_free_slabs(8, 1);
    for (size_t i = 0; i < 3; i++) {
        fill_and_free_slabs(2, 0);
        let_periods_pass(1);
        REQUIRE_EQUAL(MAIN_ARENA->swept_bytes, 0);
    }
    REQUIRE(is_resident(freed));
    let_periods_pass(1);
    REQUIRE_AT_LEAST(MAIN_ARENA->swept_bytes, 6 * slab_layouts[class_of(SLOT, SLOT)].size);
    REQUIRE(!is_resident(freed));
}

/* ---- Rule 9 ---- */

static worker neighbour;
static arena *neighbours_arena;

static void use_a_large_buffer(void) {
    quarry_free(allocate(12 * MIB));
    neighbours_arena = thread_home();
}

/* If `count` is set, the neighbour goes on using its reserve. */
static void a_thread_moves_only_to_an_unused_reserve(void) {
    begin();
    REQUIRE(thread_home() == MAIN_ARENA);
    worker_start(&neighbour);
    for (size_t i = 0; i < 3; i++) worker_do(&neighbour, use_a_large_buffer);
    for (size_t i = 0; i < 4; i++) {
        allocate(BUFFER);
        if (given->count) worker_do(&neighbour, use_a_large_buffer);
    }
    REQUIRE(neighbours_arena != MAIN_ARENA);
    REQUIRE(thread_home() == (given->count ? MAIN_ARENA : neighbours_arena));
    worker_stop(&neighbour);
}

/* ---- The depot ---- */

static void *free_blocks(void *count) {
    REQUIRE(thread_home() != MAIN_ARENA);
    for (size_t i = 0; i < *(size_t *)count; i++) quarry_free(blocks[i]);
    return NULL;
}

static size_t blocks_in_depot(void) {
    return depot_count(&MAIN_ARENA->depot, class_of(MEDIUM, BLOCK_ALIGNMENT));
}

/* The other thread has no room in its cache, so each block goes back as it is freed. */
static void pass_to_another_thread(size_t count) {
    begin();
    relaxed_store(&settings[SETTING_DEPOT], 64 * KIB); /* it depends on the host */
    for (size_t i = 0; i < count; i++) blocks[i] = allocate(MEDIUM);
    pthread_t thread;
    REQUIRE_EQUAL(pthread_create(&thread, NULL, free_blocks, &count), 0);
    REQUIRE_EQUAL(pthread_join(thread, NULL), 0);
}

static void blocks_wait_in_the_depot_until_the_period_ends(void) {
    pass_to_another_thread(16);
    REQUIRE_EQUAL(blocks_in_depot(), 16);
    REQUIRE(allocate(MEDIUM) == blocks[15]);
    let_periods_pass(1);
    REQUIRE_EQUAL(blocks_in_depot(), 0);
}

static void an_abandoned_depot_drains(void) {
    pass_to_another_thread(5 * 64 * KIB / MEDIUM);
    REQUIRE_EQUAL(blocks_in_depot(), 0);
}

/* ---- Exact classes ---- */

static void only_a_size_that_repeats_gets_a_class(void) {
    enum { SIZE = 4208, OTHER_SIZE = 5200, REQUESTS = 40 };
    begin();
    for (size_t i = 0; i < REQUESTS; i++) {
        REQUIRE_AT_LEAST(quarry_usable_size(allocate(SIZE)), SIZE + 128);
        allocate(OTHER_SIZE);
    }
    for (size_t i = 0; i < REQUESTS; i++) allocate(SIZE);
    REQUIRE_AT_LEAST(class_of(SIZE, BLOCK_ALIGNMENT), FIRST_EXACT_CLASS);
    REQUIRE_EQUAL(quarry_usable_size(allocate(SIZE)), chunk_size_for(SIZE) - TAG_SIZE);
}

static void verify(void) {
    require_no_problem(quarry_verify());
}

/* Every call reaches the arena. */
#define UNCACHED OPTIONS("cache=0,mmap_max=0,reserve=16M")
#define TWO_ARENAS OPTIONS("cache=0,mmap_max=0,reserve=16M,arenas=2")
#define CACHED OPTIONS("cache=256K,arenas=2")

static const scenario scenarios[] = {
    SCENARIO(memory_that_is_needed_again_is_kept, UNCACHED),
    SCENARIO(memory_that_is_needed_much_later_is_not, UNCACHED),
    SCENARIO(a_reserve_lasts_only_while_it_is_used, UNCACHED),
    SCENARIO(no_call_pays_for_a_whole_drain, OPTIONS("cache=0,mmap_max=0")),
    SCENARIO(dense_growth_is_faulted_in_ahead, UNCACHED),
    SCENARIO(sparse_growth_is_not, UNCACHED),
    SCENARIO(nor_is_growth_by_a_slab_for_each_class, UNCACHED),
    SCENARIO(sparse_slabs_are_swept_once_demand_stops, UNCACHED),
    SCENARIO(a_thread_moves_only_to_an_unused_reserve, .count = 0, TWO_ARENAS),
    SCENARIO(a_thread_moves_only_to_an_unused_reserve, .count = 1, TWO_ARENAS),
    SCENARIO(blocks_wait_in_the_depot_until_the_period_ends, CACHED),
    SCENARIO(an_abandoned_depot_drains, CACHED),
    SCENARIO(only_a_size_that_repeats_gets_a_class, CACHED),
};

SCENARIO_MAIN(scenarios, verify)
