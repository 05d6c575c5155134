/* When the kernel's limits or Quarry's own are reached, requests fail and the program goes on. */
#include "harness/blackbox.h"

static const size_t cap = 256 * MIB;

/* Each block points to the one before, so that the list itself needs no memory. */
static void **chain;

static size_t take_all(size_t size) {
    size_t taken = 0;
    errno = 0;
    for (void **block; (block = malloc(size)); chain = block, taken += size) {
        *(void **)served(block) = chain;
        REQUIRE_AT_MOST(taken + size, cap);
    }
    REQUIRE_EQUAL(errno, ENOMEM);
    return taken;
}

static void free_all(void) {
    while (chain) {
        void **block = chain;
        chain = *block;
        free(block);
    }
}

static void take_most(void) {
    REQUIRE_AT_LEAST(take_all(given->size), cap * 8 / 10);
}

static void take_the_rest(void) {
    REQUIRE_AT_MOST(take_all(given->size), cap / 10);
    take_all(16);
    REQUIRE(calloc(1, MIB) == NULL);
    REQUIRE(memalign(4 * KIB, MIB) == NULL);
}

static void take_one_large_block(void) {
    free(served(malloc(150 * MIB)));
}

static void most_is_usable_and_all_comes_back(void) {
    static worker latecomer;
    worker_start(&latecomer);
    take_most();
    worker_do(&latecomer, take_the_rest);
    REQUIRE(quarry_verify() == NULL);
    free_all();
    take_one_large_block();
    worker_do(&latecomer, take_most);
    worker_do(&latecomer, free_all);
    take_one_large_block();
}

static void fill_the_cache(void) {
    for (size_t size = 16; size < 32 * KIB; size += size / 8)
        for (int i = 0; i < 8; i++) free(filled(size));
}

/* Memory that waits in a cache or a reserve must not count against a request. */
static void the_limit_is_reached_only_after_a_flush(void) {
    size_t fresh = take_all(BIG_CHUNK_SIZE);
    free_all();
    batch list = batch_of(20000);
    for (int round = 0; round < 5; round++) {
        batch_fill(list, 200);
        batch_shuffle(list);
        batch_free(list);
        fill_the_cache();
    }
    REQUIRE_AT_LEAST(stats().cached, 1);
    REQUIRE_AT_LEAST(take_all(BIG_CHUNK_SIZE), fresh - 2 * BIG_CHUNK_SIZE);
}

/* Holes whose pages were given back must count again when they are used again. */
static void the_limit_bounds_resident_memory(void) {
    random_source random = {7};
    batch list = batch_of(600);
    long resident = process_resident_bytes(), failures = 0;
    for (int step = 0; step < 6000; step++) {
        void **slot = &list.blocks[random_below(&random, list.count)];
        size_t size = random_size(&random, KIB, 2 * MIB);
        void *block = realloc(*slot, size);
        failures += !block;
        if (block) *slot = memset(block, FILLER, size);
        if (step % 100 == 0) REQUIRE_AT_MOST(process_resident_bytes() - resident, 33 * MIB);
    }
    REQUIRE_AT_LEAST(failures, 1);
    REQUIRE_AT_MOST(stats().peak, 32 * MIB);
}

/* A survivor in every 40 KiB keeps a page or two. */
static void what_a_trim_gave_back_does_not_count(void) {
    batch list = batch_of(52 * MIB / given->size);
    long resident = process_resident_bytes();
    batch_fill(list, given->size);
    for (size_t i = 0; i < list.count; i += 40 * KIB / given->size) list.blocks[i] = NULL;
    batch_free(list);
    malloc_trim(0);
    long room = (long)option("limit") - (process_resident_bytes() - resident);
    REQUIRE_AT_LEAST(room, 48 * MIB);
    REQUIRE_AT_LEAST(take_all(MIB), room - 4 * MIB);
}

/* A gap of a little over two pages has one whole page, which glibc's malloc_trim releases too. */
static void nor_does_the_one_page_of_a_short_gap(void) {
    batch list = batch_of(52 * MIB / given->size);
    size_t stride = 9 * (size_t)getpagesize() / 4 / given->size;
    batch_fill(list, given->size);
    for (size_t i = 0; i < list.count; i += stride) list.blocks[i] = NULL;
    batch_free(list);
    long resident = process_resident_bytes();
    REQUIRE_EQUAL(malloc_trim(0), 1);
    REQUIRE_AT_LEAST(resident - process_resident_bytes(), 16 * MIB);
    REQUIRE_AT_LEAST(take_all(MIB), 26 * MIB);
}

/* Blocks that stay keep the rest from the top, where a trim would unmap it. */
static void leave_long_holes(void) {
    batch list = batch_of(cap * 6 / 10 / UNCACHED_CHUNK_SIZE);
    for (size_t i = 0; i < list.count; i++) list.blocks[i] = served(malloc(UNCACHED_CHUNK_SIZE));
    for (size_t i = 0; i < list.count; i += 100) list.blocks[list.count - 1 - i] = NULL;
    batch_free(list);
}

static void freed_addresses_serve_a_larger_block(void) {
    leave_long_holes();
    free(served(malloc(cap * 3 / 4)));
    REQUIRE_AT_LEAST(take_all(20 * KIB), cap * 8 / 10);
    free_all();
}

static void also_those_of_another_thread(void) {
    static worker other;
    free(filled(1));
    worker_start(&other);
    worker_do(&other, leave_long_holes);
    free(served(malloc(cap * 3 / 4)));
    worker_do(&other, exercise_heap);
}

static void also_for_a_block_that_grows(void) {
    void *block = filled(MAPPED_SIZE);
    leave_long_holes();
    REQUIRE(holds_only(served(realloc(block, cap * 3 / 4)), FILLER, MAPPED_SIZE));
}

/* There is room for what the block lacks, but not for a copy. */
static void also_for_one_that_is_too_large_to_copy(void) {
    unsigned char *block = served(malloc(cap * 3 / 10));
    *block = FILLER;
    leave_long_holes();
    REQUIRE(holds_only(served(realloc(block, cap * 3 / 4)), FILLER, 1));
}

static pthread_barrier_t starting_line;

static void *race_to_the_limit(void *unused) {
    pthread_barrier_wait(&starting_line);
    while (malloc(BIG_CHUNK_SIZE)) continue;
    return unused;
}

static void racing_threads_cannot_pass_the_limit(void) {
    enum { RACERS = 8 };
    pthread_barrier_init(&starting_line, NULL, RACERS);
    thread_run_many(race_to_the_limit, RACERS);
    REQUIRE_AT_LEAST(stats().live, 60 * MIB);
    REQUIRE_AT_MOST(stats().peak, 64 * MIB);
    REQUIRE_EQUAL(quarry_set_option("limit", "none"), 0);
}

static void the_limit_can_change_at_run_time(void) {
    void *held = filled(20 * MIB);
    REQUIRE_EQUAL(quarry_set_option("limit", "8M"), 0);
    REQUIRE(malloc(MIB) == NULL);
    free(held);
    filled(MIB);
    REQUIRE(malloc(20 * MIB) == NULL);
    REQUIRE_EQUAL(quarry_set_option("limit", "none"), 0);
    filled(20 * MIB);
}

static void *be_refused_four_times(void *unused) {
    void *block = filled(SLOT_SIZE), *aligned;
    REQUIRE(malloc(21 * MIB) == NULL);
    REQUIRE(calloc(3, 9 * MIB) == NULL);
    REQUIRE(realloc(block, 50 * MIB) == NULL);
    REQUIRE_EQUAL(posix_memalign(&aligned, 4 * KIB, 30 * MIB), ENOMEM);
    free(block);
    return unused;
}

static void refusals_are_counted(void) {
    free(filled(15 * MIB));
    REQUIRE_EQUAL(stats().limit_refusals, 0);
    be_refused_four_times(NULL);
    REQUIRE_EQUAL(stats().limit_refusals, 4);
    thread_run_many(be_refused_four_times, 5);
    REQUIRE_EQUAL(stats().limit_refusals, 24);
}

static void other_failures_are_not_blamed_on_the_limit(void) {
    volatile size_t absurd = SIZE_MAX / 2;
    REQUIRE(malloc(400 * MIB) == NULL);
    REQUIRE(malloc(absurd) == NULL);
    REQUIRE_EQUAL(stats().limit_refusals, 0);
}

/* Far more large blocks than the kernel would allow mappings, were each to leave a gap. */
static void large_blocks_need_few_mappings(void) {
    batch list = batch_of(given->count);
    for (size_t i = 0; i < list.count; i++) list.blocks[i] = served(malloc(given->size));
    batch_free_alternate(list);
    REQUIRE_AT_MOST(process_mapping_count(), 1999);
    require_sound_heap();
    batch_free(list);
    REQUIRE_AT_MOST(process_resident_bytes(), 64 * MIB);
}

#define UNDER(...)                                                                  \
    SCENARIO(most_is_usable_and_all_comes_back, .size = 256, __VA_ARGS__),          \
        SCENARIO(most_is_usable_and_all_comes_back, .size = 20 * KIB, __VA_ARGS__), \
        SCENARIO(most_is_usable_and_all_comes_back, .size = MAPPED_SIZE, __VA_ARGS__)

static const scenario scenarios[] = {
    UNDER(.setup.address_limit = 256 * MIB),
    UNDER(.setup.data_limit = 256 * MIB),
    UNDER(OPTIONS("limit=256M")),
    SCENARIO(the_limit_is_reached_only_after_a_flush, OPTIONS("limit=12M")),
    SCENARIO(the_limit_bounds_resident_memory, OPTIONS("limit=32M")),
    SCENARIO(racing_threads_cannot_pass_the_limit, OPTIONS("limit=64M")),
    SCENARIO(the_limit_can_change_at_run_time),
    SCENARIO(refusals_are_counted, OPTIONS("limit=20M")),
    SCENARIO(refusals_are_counted, OPTIONS("limit=20M,stats=text,report_file=/dev/null"),
             REACHES_LIMIT),
    SCENARIO(refusals_are_counted, OPTIONS("limit=20M,leaks=on,report_file=/dev/null"),
             REACHES_LIMIT),
    SCENARIO(what_a_trim_gave_back_does_not_count, .size = 80, OPTIONS("limit=64M")),
    SCENARIO(what_a_trim_gave_back_does_not_count, .size = 720, OPTIONS("limit=64M")),
    SCENARIO(what_a_trim_gave_back_does_not_count, .size = 3000, OPTIONS("limit=64M")),
    SCENARIO(nor_does_the_one_page_of_a_short_gap, .size = 256, OPTIONS("limit=64M")),
    SCENARIO(freed_addresses_serve_a_larger_block, .setup.address_limit = 256 * MIB),
    SCENARIO(also_those_of_another_thread, .setup.address_limit = 256 * MIB),
    SCENARIO(also_for_a_block_that_grows, .setup.address_limit = 256 * MIB),
    SCENARIO(also_for_one_that_is_too_large_to_copy, .setup.address_limit = 256 * MIB),
    SCENARIO(other_failures_are_not_blamed_on_the_limit, .setup.address_limit = 256 * MIB,
             OPTIONS("limit=2G")),
    SCENARIO(large_blocks_need_few_mappings, .count = 30000, .size = 300 * KIB),
    SCENARIO(large_blocks_need_few_mappings, .count = 20000, .size = 1100 * KIB),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
