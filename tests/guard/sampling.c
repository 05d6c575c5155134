/* Every block has the same chance of being guarded, for as long as the process runs.
 *
 * Quarry's choices cannot be seeded, so each bound on a count is six standard deviations wide. */
#include "harness.h"

#include <stdio.h>

enum { ODD_SIZE = 41 };

/* For an odd size. This is quicker than is_guarded: no other block has just that size. */
static bool was_guarded(void *block, size_t size) {
    bool is_exact = malloc_usable_size(served(block)) == size;
    free(block);
    return is_exact;
}

static size_t count_guarded(size_t size, size_t allocations) {
    size_t count = 0;
    while (allocations--) count += was_guarded(malloc(size), size);
    return count;
}

static void require_about(size_t count, size_t expected) {
    size_t off = count > expected ? count - expected : expected - count;
    if (off * off > 36 * expected) FAIL("%zu blocks were guarded, not about %zu", count, expected);
}

/* ---- Rates ---- */

/* With no block free of padding in sight, a third of the samples wait in vain. */
static size_t allocations_for(size_t samples) {
    size_t interval = option("guard_interval"), wait = interval / 16 < 64 ? interval / 16 : 64;
    return samples * interval + samples * wait / 3;
}

static void the_rate_is_as_set(void) {
    require_about(count_guarded(ODD_SIZE, allocations_for(given->count)), given->count);
}

/* The period is that of the cache's slow calls. Only the last of its blocks misses the cache. */
static void no_place_in_a_period_is_favoured(void) {
    enum { PERIOD = 256, PARTS = 4, MISSED_SIZE = 200001, SAMPLES = 4096 };
    size_t hits[PARTS] = {0}, misses = 0;
    for (size_t i = 0, end = allocations_for(SAMPLES); i < end; i++) {
        if (i % PERIOD == PERIOD - 1)
            misses += was_guarded(malloc(MISSED_SIZE), MISSED_SIZE);
        else
            hits[i % PERIOD / (PERIOD / PARTS)] += was_guarded(malloc(ODD_SIZE), ODD_SIZE);
    }
    for (size_t part = 0; part < PARTS; part++) require_about(hits[part], SAMPLES / PARTS);
    REQUIRE_AT_MOST(misses, 3 * SAMPLES / PERIOD);
}

static void every_kind_of_call_is_sampled(void) {
    enum { SAMPLES = 400 };
    size_t zeroed = 0, aligned = 0, resized = 0;
    for (size_t i = 0, end = allocations_for(SAMPLES); i < end; i++) {
        zeroed += was_guarded(calloc(1, ODD_SIZE), ODD_SIZE);
        aligned += was_guarded(memalign(64, ODD_SIZE), ODD_SIZE);
        resized += was_guarded(realloc(NULL, ODD_SIZE), ODD_SIZE);
    }
    require_about(zeroed, SAMPLES);
    require_about(aligned, SAMPLES);
    require_about(resized, SAMPLES);
}

static void *count_in_short_thread(void *unused) {
    (void)unused;
    return (void *)count_guarded(ODD_SIZE, 50);
}

static void short_threads_are_sampled(void) {
    size_t count = 0;
    for (int i = 0; i < 500; i++) count += (size_t)thread_run(count_in_short_thread, NULL);
    REQUIRE_AT_LEAST(count, 140);
    REQUIRE_AT_MOST(count, 340);
}

/* One size in 16 has no padding, yet over a third of the samples are such blocks. */
static void blocks_without_padding_are_sought(void) {
    random_source random = {4};
    size_t count = 0;
    for (size_t i = 0; i < 600 * option("guard_interval"); i++) {
        size_t size = 1 + random_below(&random, 256);
        char *block = served(malloc(size));
        count += size % 16 == 0 && (uintptr_t)(block + size) % page_size() == 0 &&
                 !is_readable(block + size);
        free(block);
    }
    REQUIRE_AT_LEAST(count, 120);
}

static void print_guarded_places(void *unused) {
    (void)unused;
    for (int i = 0; i < 5000; i++)
        if (count_guarded(ODD_SIZE, 1)) dprintf(STDOUT_FILENO, "%d ", i);
}

static void children_sample_differently(void) {
    child_result first = child_call(print_guarded_places, NULL, NULL);
    child_result second = child_call(print_guarded_places, NULL, NULL);
    REQUIRE(first.out[0] && strcmp(first.out, second.out) != 0);
}

/* ---- A running process ---- */

static size_t guarded_by_worker;

static void count_in_worker(void) {
    guarded_by_worker = count_guarded(ODD_SIZE, 1000);
}

static size_t count_after_setting(worker *w, const char *key, const char *value) {
    REQUIRE_EQUAL(quarry_set_option(key, value), 0);
    worker_do(w, count_in_worker);
    return guarded_by_worker;
}

static void another_thread_follows_the_settings(void) {
    worker w;
    worker_start(&w);
    REQUIRE_EQUAL(count_after_setting(&w, "cache", "4M"), 0);
    REQUIRE_EQUAL(count_after_setting(&w, "guard_interval", "1"), 1000);
    REQUIRE_EQUAL(count_after_setting(&w, "guard", "off"), 0);
    REQUIRE_EQUAL(count_after_setting(&w, "guard_interval", "10"), 0);
    require_about(count_after_setting(&w, "guard", "on"), 100);
    worker_stop(&w);
}

/* ---- Long-lived blocks ---- */

/* The same call stack makes the blocks that stay and those that go. */
static __attribute__((noinline)) size_t start_up_then_serve(size_t size, size_t kept,
                                                            size_t freed) {
    size_t count = 0;
    for (volatile size_t i = 0; i < kept + freed; i++) {
        void *block = malloc(size);
        if (i >= kept) count += was_guarded(block, size);
    }
    return count;
}

static void one_stack_is_sampled_after_a_start_up(void) {
    size_t kept = allocations_for(1000), freed = allocations_for(4000);
    REQUIRE_AT_LEAST(start_up_then_serve(given->size, kept, freed), 500);
}

static void a_new_stack_is_sampled_at_once(void) {
    start_up_then_serve(given->size, 20000, 0);
    REQUIRE_EQUAL(count_guarded(given->size, 100), 100);
}

/* Each value of `path` gives another call stack. */
static __attribute__((noinline)) void keep_by_path(size_t path, size_t size) {
    if (path <= 1) {
        *(char *)served(malloc(size)) = 1;
    } else if (path % 2) {
        keep_by_path(path / 2, size);
        __asm__ volatile("nop");
    } else {
        keep_by_path(path / 2, size);
    }
}

/* Each stack keeps `each` blocks. */
static void keep_by_many_paths(size_t paths, size_t each) {
    for (size_t path = 1; path <= paths; path++)
        for (size_t i = 0; i < each; i++) keep_by_path(path, path % 10 ? ODD_SIZE : 5000);
}

static void sampling_outlasts_many_stacks(void) {
    long mappings = process_mapping_count();
    keep_by_many_paths(given->count, option("guard_interval"));
    REQUIRE_AT_MOST(process_mapping_count() - mappings, given->size);
    REQUIRE_AT_LEAST(count_guarded(ODD_SIZE, allocations_for(3000)), 1000);
}

static void every_block_is_guarded_after_a_start_up(void) {
    REQUIRE_EQUAL(quarry_set_option("guard_interval", "1"), 0);
    keep_by_many_paths(4000, 1);
    REQUIRE_EQUAL(count_guarded(ODD_SIZE, 100), 100);
}

static void blocks_outlive_a_change_of_interval(void) {
    char *first = guarded(ODD_SIZE), *second = NULL;
    REQUIRE_EQUAL(quarry_set_option("guard_interval", "100"), 0);
    while (!second || !is_guarded(second)) second = malloc(ODD_SIZE);
    free(first);
    REQUIRE_EQUAL(quarry_set_option("guard_interval", "1"), 0);
    free(second);
    REQUIRE(!is_readable(first) && !is_readable(second));
}

static void memory_is_bounded(void) {
    long resident = process_resident_bytes(), mappings = process_mapping_count();
    for (size_t i = 0; i < allocations_for(2000); i++) free(filled(i % 2 ? 16 : 20000));
    for (size_t path = 1; path < allocations_for(300); path++) keep_by_path(path, 16);
    REQUIRE_AT_MOST(process_resident_bytes() - resident, 2 * MIB); /* a quarter is those blocks */
    REQUIRE_AT_MOST(process_mapping_count() - mappings, 400);
}

static const scenario scenarios[] = {
    SCENARIO(the_rate_is_as_set, .count = 400, OPTIONS("guard=on")),
    SCENARIO(the_rate_is_as_set, .count = 2000, OPTIONS("guard_interval=2")),
    SCENARIO(the_rate_is_as_set, .count = 2000, OPTIONS("guard_interval=255")),
    SCENARIO(the_rate_is_as_set, .count = 1000, OPTIONS("guard_interval=100,cache=0")),
    SCENARIO(the_rate_is_as_set, .count = 1000, OPTIONS("guard_interval=500,sample_interval=1M")),
    SCENARIO(no_place_in_a_period_is_favoured, OPTIONS("guard_interval=1024,reserve=0")),
    SCENARIO(every_kind_of_call_is_sampled, OPTIONS("guard_interval=1000")),
    SCENARIO(short_threads_are_sampled, OPTIONS("guard_interval=100")),
    SCENARIO(blocks_without_padding_are_sought, OPTIONS("guard_interval=2000")),
    SCENARIO(children_sample_differently, OPTIONS("guard_interval=100")),
    SCENARIO(children_sample_differently, OPTIONS("guard=sandboxed,guard_interval=100")),
    SCENARIO(another_thread_follows_the_settings),
    SCENARIO(one_stack_is_sampled_after_a_start_up, .size = ODD_SIZE,
             OPTIONS("guard_interval=100")),
    SCENARIO(one_stack_is_sampled_after_a_start_up, .size = 5001, EVERY_BLOCK),
    SCENARIO(a_new_stack_is_sampled_at_once, .size = ODD_SIZE, EVERY_BLOCK),
    SCENARIO(a_new_stack_is_sampled_at_once, .size = 5001, EVERY_BLOCK),
    SCENARIO(sampling_outlasts_many_stacks, .count = 2000, .size = 400,
             OPTIONS("guard_interval=100")),
    SCENARIO(sampling_outlasts_many_stacks, .count = 12000, .size = 17500, EVERY_BLOCK),
    SCENARIO(every_block_is_guarded_after_a_start_up),
    SCENARIO(every_block_is_guarded_after_a_start_up, OPTIONS("guard=on")),
    SCENARIO(blocks_outlive_a_change_of_interval, EVERY_BLOCK),
    SCENARIO(memory_is_bounded, OPTIONS("guard_interval=100")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
