/* Sampling keeps track of blocks through every call, and changes nothing else about them. */
#include "harness/blackbox.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>

typedef struct {
    size_t live, live_bytes, ever, ever_bytes, mean;
} totals;

/* From the profile's first line. */
static totals sampled(void) {
    char line[128] = "", *rest = line;
    int fd = memfd_create("profile", 0);
    REQUIRE_EQUAL(quarry_write_report(QUARRY_REPORT_PROFILE, fd), 0);
    REQUIRE(pread(fd, line, sizeof line - 1, 0) > 0);
    close(fd);
    size_t n[4];
    for (size_t i = 0; i < COUNT_OF(n); i++)
        n[i] = strtoul(rest + strcspn(rest, "0123456789"), &rest, 10);
    return (totals){n[0], n[1], n[2], n[3], strtoul(rest + strcspn(rest, "/") + 1, NULL, 10)};
}

static void each_call_is_sampled_and_forgotten(void) {
    totals before = sampled();
    size_t size = given->size;
    void *blocks[] = {malloc(size), calloc(1, size), memalign(4096, size), realloc(NULL, size)};
    REQUIRE(holds_only(blocks[1], 0, size) && (uintptr_t)blocks[2] % 4096 == 0);
    REQUIRE_EQUAL(sampled().live, before.live + COUNT_OF(blocks));
    REQUIRE_EQUAL(sampled().live_bytes, before.live_bytes + COUNT_OF(blocks) * size);

    free(served(blocks[0]));
    free_sized(served(blocks[1]), size);
    free_aligned_sized(served(blocks[2]), 4096, size);
    REQUIRE(realloc(served(blocks[3]), 0) == NULL); /* NOLINT(*UnixAPI) */
    REQUIRE_EQUAL(sampled().live_bytes, before.live_bytes);
    REQUIRE_EQUAL(sampled().ever, before.ever + COUNT_OF(blocks));
}

static void a_resized_block_has_one_sample_of_its_new_size(void) {
    totals before = sampled();
    void *block = filled(8);
    for (int step = -19; step <= 14; step++) {
        size_t size = 64 * MIB >> abs(step);
        errno = 0;
        block = served(realloc(block, size));
        REQUIRE(holds_only(block, FILLER, 8) && errno == 0);
        REQUIRE_EQUAL(sampled().live, before.live + 1);
        REQUIRE_EQUAL(sampled().live_bytes, before.live_bytes + size);
    }
    free(block);
    REQUIRE_EQUAL(sampled().live, before.live);
}

static void a_failed_realloc_keeps_the_sample(void) {
    void *block = filled(given->size);
    totals before = sampled();
    REQUIRE(realloc(block, (size_t)1 << 60) == NULL);
    REQUIRE_EQUAL(sampled().live_bytes, before.live_bytes);
}

/* The count is binomial. Six standard deviations make a false alarm a one in 500 million event. */
static void require_share(size_t samples, size_t blocks, double chance) {
    double error = (double)samples - (double)blocks * chance;
    if (error * error > 36 * (double)blocks * chance * (1 - chance))
        FAIL("%zu of %zu blocks were sampled, for a chance of %f", samples, blocks, chance);
}

/* Fixed gaps would sample every one. */
static void blocks_of_the_mean_size_are_sampled_63_times_in_100(void) {
    enum { BLOCKS = 20000 };
    size_t before = sampled().ever;
    for (size_t i = 0; i < BLOCKS; i++) free(served(malloc(option("sample_interval"))));
    require_share(sampled().ever - before, BLOCKS, 0.63212);
}

/* A sampled one with room to grow must not be taken to have shrunk, and be drawn again. */
static void buffers_that_grow_in_small_steps_keep_their_share(void) {
    enum { BLOCKS = 4000, LAST = 4000 };
    size_t before = sampled().live;
    for (size_t i = 0; i < BLOCKS; i++) {
        void *block = NULL;
        for (size_t size = 1000; size <= LAST; size += 20) block = served(realloc(block, size));
    }
    double chance = -expm1(-(double)LAST / (double)option("sample_interval"));
    REQUIRE_AT_LEAST(sampled().live - before, BLOCKS * chance / 2);
}

/* Those that are not sampled stay put and get no second draw, so a sampled one must stay too. */
static void blocks_that_grow_within_their_class_keep_their_samples(void) {
    enum { BLOCKS = 4000 };
    size_t before = sampled().live, size = given->size;
    for (size_t i = 0; i < BLOCKS; i++) served(realloc(served(malloc(size)), size + 10));
    double chance = -expm1(-(double)size / (double)option("sample_interval"));
    require_share(sampled().live - before, BLOCKS, chance);
}

/* ---- Small blocks, which stay on the hit path ---- */

/* How many blocks of this size have been sampled, from the profile's lines. */
static size_t sampled_of_size(size_t size) {
    int fd = memfd_create("profile", 0);
    REQUIRE_EQUAL(quarry_write_report(QUARRY_REPORT_PROFILE, fd), 0);
    static char profile[256 * KIB];
    ssize_t length = pread(fd, profile, sizeof profile - 1, 0);
    REQUIRE(length > 0);
    close(fd);
    profile[length] = '\0';
    *strstr(profile, "MAPPED_LIBRARIES") = '\0';
    size_t samples = 0;
    for (char *rest = strchr(profile, '\n'); (rest = strchr(rest, '['));) {
        size_t ever = strtoul(rest + 1, &rest, 10), bytes = strtoul(rest + 1, &rest, 10);
        if (bytes == ever * size) samples += ever;
    }
    return samples;
}

static void require_fair_share(size_t size, size_t blocks) {
    double chance = -expm1(-(double)size / (double)option("sample_interval"));
    require_share(sampled_of_size(size), blocks, chance);
}

/* Each place in the period has a size of its own. Some periods are those of the slow calls. */
static void no_place_in_a_period_is_favoured(void) {
    enum { BLOCKS = 2 << 20, FILLING = 40 };
    static const size_t sizes[] = {1001, 20001, 17, 1024, 1025, 505};
    size_t period = given->count, rounds = BLOCKS / period;
    for (size_t i = 0; i < rounds * period; i++)
        free(served(malloc(i % period < COUNT_OF(sizes) ? sizes[i % period] : FILLING)));
    for (size_t i = 0; i < COUNT_OF(sizes); i++) require_fair_share(sizes[i], rounds);
    require_fair_share(FILLING, rounds * (period - COUNT_OF(sizes)));
}

/* Blocks pile up and go in bursts, so there are misses and flushes among the hits. */
static void every_call_has_its_share_in_a_changing_heap(void) {
    enum { STEPS = 400000, KINDS = 5, SLOTS = 4096, BURST = 20000 };
    static const size_t sizes[KINDS] = {901, 333, 640, 777, 5000};
    static void *held[SLOTS];
    size_t counts[KINDS] = {0};
    random_source random = {21};
    for (size_t step = 0; step < STEPS; step++) {
        size_t kind = random_below(&random, KINDS), size = sizes[kind];
        void **slot = &held[random_below(&random, SLOTS)];
        free(*slot);
        *slot = served(kind == 1   ? calloc(1, size)
                       : kind == 2 ? memalign(64, size)
                       : kind == 3 ? realloc(malloc(16), size)
                                   : malloc(size));
        counts[kind]++;
        for (size_t i = 0; step % BURST == 0 && i < SLOTS; i++) {
            free(held[i]);
            held[i] = NULL;
        }
    }
    for (size_t kind = 0; kind < KINDS; kind++) require_fair_share(sizes[kind], counts[kind]);
}

static void *trim(void *unused) {
    malloc_trim(0);
    return unused;
}

/* Such a block starts as a hit, and ends as a miss. */
static void a_block_that_finds_its_cache_emptied_has_one_chance(void) {
    enum { ROUNDS = 2000, SIZE = 1001, SAME_CLASS = 1002 };
    exercise_heap();
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < 8; i++) free(served(malloc(SAME_CLASS)));
        thread_run(trim, NULL);
        free(served(malloc(SIZE)));
    }
    require_fair_share(SIZE, ROUNDS);
}

/* ---- Threads, settings and bounds ---- */

static void *allocate_once(void *unused) {
    free(served(malloc(KIB)));
    return unused;
}

static void the_first_block_of_a_thread_has_the_usual_chance(void) {
    enum { THREADS = 1000 };
    size_t before = sampled().ever;
    for (size_t i = 0; i < THREADS; i++) thread_run(allocate_once, NULL);
    require_share(sampled().ever - before, THREADS, 0.06059); /* 1 - exp(-1 / 16) */
}

static void sampling_can_be_started_changed_and_stopped(void) {
    exercise_heap();
    REQUIRE_EQUAL(quarry_set_option("sample_interval", "1"), 0);
    void *first = filled(SLOT_SIZE);
    REQUIRE_EQUAL(sampled().live_bytes, SLOT_SIZE);

    REQUIRE_EQUAL(quarry_set_option("sample_interval", "2"), 0);
    void *second = filled(MAPPED_SIZE);
    free(first);
    REQUIRE(sampled().mean == 2 && sampled().ever_bytes == MAPPED_SIZE);

    REQUIRE_EQUAL(quarry_set_option("sample_interval", "off"), 0);
    exercise_heap();
    free(second);
    REQUIRE(sampled().live == 0 && sampled().ever == 1);
}

static void records_stay_bounded_when_sizes_never_repeat(void) {
    enum { SIZES = 80000 };
    for (size_t size = 1; size <= SIZES; size++) free(served(malloc(size)));
    long before = process_resident_bytes();
    for (size_t size = 1; size <= SIZES; size++) free(served(malloc(SIZES + size)));
    REQUIRE_AT_MOST(process_resident_bytes() - before, MIB);
}

static void free_a_sampled_block_twice(void) {
    void *volatile block = filled(SLOT_SIZE);
    free(block);
    free(block); /* NOLINT(clang-analyzer-unix.Malloc) */
}

static bool reports_double_free(const scenario *played, const child_result *result) {
    (void)played;
    return result->signal == SIGABRT && strstr(result->err, "double free");
}

#define EVERY_BLOCK OPTIONS("sample_interval=1")
#define SAMPLED_AT_EVERY_SIZE(body)                             \
    SCENARIO(body, .size = SLOT_SIZE, EVERY_BLOCK),             \
        SCENARIO(body, .size = CACHED_CHUNK_SIZE, EVERY_BLOCK), \
        SCENARIO(body, .size = MAPPED_SIZE, EVERY_BLOCK)

static const scenario scenarios[] = {
    SAMPLED_AT_EVERY_SIZE(each_call_is_sampled_and_forgotten),
    SAMPLED_AT_EVERY_SIZE(a_failed_realloc_keeps_the_sample),
    SCENARIO(a_resized_block_has_one_sample_of_its_new_size, EVERY_BLOCK),
    SCENARIO(buffers_that_grow_in_small_steps_keep_their_share, OPTIONS("sample_interval=32K")),
    SCENARIO(blocks_that_grow_within_their_class_keep_their_samples, .size = 100,
             OPTIONS("sample_interval=1K")),
    SCENARIO(blocks_that_grow_within_their_class_keep_their_samples, .size = 3000,
             OPTIONS("sample_interval=16K")),
    SCENARIO(blocks_of_the_mean_size_are_sampled_63_times_in_100, OPTIONS("sample_interval=256")),
    SCENARIO(blocks_of_the_mean_size_are_sampled_63_times_in_100, OPTIONS("sample_interval=8K")),
    SCENARIO(blocks_of_the_mean_size_are_sampled_63_times_in_100, OPTIONS("sample_interval=128K")),
    SCENARIO(blocks_of_the_mean_size_are_sampled_63_times_in_100,
             OPTIONS("sample_interval=256,fill_on_free")),
    SCENARIO(no_place_in_a_period_is_favoured, .count = 7, OPTIONS("sample_interval=512K")),
    SCENARIO(no_place_in_a_period_is_favoured, .count = 64, OPTIONS("sample_interval=32K")),
    SCENARIO(no_place_in_a_period_is_favoured, .count = 256, OPTIONS("sample_interval=32K")),
    SCENARIO(every_call_has_its_share_in_a_changing_heap, OPTIONS("sample_interval=32K")),
    SCENARIO(every_call_has_its_share_in_a_changing_heap,
             OPTIONS("sample_interval=32K,guard_interval=100")),
    SCENARIO(a_block_that_finds_its_cache_emptied_has_one_chance, OPTIONS("sample_interval=4K")),
    SCENARIO(the_first_block_of_a_thread_has_the_usual_chance, OPTIONS("sample_interval=16K")),
    SCENARIO(sampling_can_be_started_changed_and_stopped),
    SCENARIO(records_stay_bounded_when_sizes_never_repeat, EVERY_BLOCK),
    SCENARIO(free_a_sampled_block_twice, EVERY_BLOCK, .judge = reports_double_free),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
