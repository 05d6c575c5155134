/* Blocks cross threads freely, and no thread's memory depends on its being awake or alive. */
#include "harness/blackbox.h"

#include <sched.h>
#include <stdatomic.h>

enum { CROWD = 64, SWAPS_EACH = 20000, SHELVES = 4096 };

static _Atomic(size_t *) shelves[SHELVES];

static void check_and_free(size_t *block) {
    if (!block) return;
    REQUIRE_EQUAL(block[block[0] - 1], block[0]);
    free(block);
}

static void *swap_blocks(void *index) {
    random_source random = {(uintptr_t)index};
    for (int i = 0; i < SWAPS_EACH; i++) {
        size_t words = random_size(&random, 2, 8 * KIB);
        size_t *block = served(malloc(words * sizeof *block));
        block[0] = block[words - 1] = words;
        check_and_free(atomic_exchange(&shelves[random_below(&random, SHELVES)], block));
    }
    return NULL;
}

static void pin_to_one_cpu(void) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
}

/* A lock that only spins runs into the time-out. One that forms convoys switches at every call. */
static void a_crowd_on_one_cpu_frees_each_others_blocks(void) {
    pin_to_one_cpu();
    long switches = process_context_switches();
    thread_run_many(swap_blocks, CROWD);
    REQUIRE_AT_MOST(process_context_switches() - switches, CROWD * SWAPS_EACH / 20);
    for (size_t i = 0; i < SHELVES; i++) check_and_free(shelves[i]);
    REQUIRE_AT_MOST(stats().live, 64 * KIB);
}

static batch parcel;

static void produce(void) {
    batch_fill(parcel, given->size);
}

static void consume(void) {
    batch_free(parcel);
}

static void a_consumer_that_only_frees_hoards_nothing(void) {
    static worker consumer;
    parcel = batch_of(3 * MIB / given->size);
    worker_start(&consumer);
    long resident = process_resident_bytes();
    for (int round = 0; round < 50; round++) {
        produce();
        REQUIRE_AT_MOST(process_resident_bytes() - resident, 8 * MIB);
        worker_do(&consumer, consume);
    }
}

static void require_memory_comes_back(bool producer_exits) {
    static worker producer;
    parcel = batch_of(96 * MIB / given->size);
    worker_start(&producer);
    long resident = process_resident_bytes();
    worker_do(&producer, produce);
    if (producer_exits) worker_stop(&producer);
    consume();
    REQUIRE_AT_MOST(process_resident_bytes() - resident, 8 * MIB);
}

static void memory_comes_back_while_the_producer_sleeps(void) {
    require_memory_comes_back(false);
}

static void memory_comes_back_after_the_producer_exits(void) {
    require_memory_comes_back(true);
}

static void a_thread_leaves_no_cache_behind(void) {
    worker passer;
    worker_start(&passer);
    quarry_stats before = stats();
    for (int i = 0; i < 50; i++) worker_do(&passer, exercise_heap);
    REQUIRE_EQUAL(stats().threads, before.threads + 1);
    REQUIRE_AT_LEAST(stats().cached, before.cached + 1);
    worker_stop(&passer);
    REQUIRE_EQUAL(stats().threads, before.threads);
    quarry_trim();
    REQUIRE_EQUAL(stats().cached, 0);
}

static const scenario scenarios[] = {
    SCENARIO(a_crowd_on_one_cpu_frees_each_others_blocks),
    AT_EVERY_SIZE(a_consumer_that_only_frees_hoards_nothing),
    AT_EVERY_SIZE(memory_comes_back_while_the_producer_sleeps),
    AT_EVERY_SIZE(memory_comes_back_after_the_producer_exits),
    SCENARIO(a_thread_leaves_no_cache_behind),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
