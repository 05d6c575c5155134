/* Resident memory follows the program, with default settings and no call to ask for it. */
#include "harness/blackbox.h"

static random_source random_sizes = {2024};
static long baseline;
static batch list;

/* Sets aside the list, and measures from here. */
static void begin(size_t blocks) {
    list = batch_of(blocks);
    baseline = process_resident_bytes();
}

static long growth(void) {
    return process_resident_bytes() - baseline;
}

static void the_break_falls_when_the_top_is_freed(void) {
    begin(7 * MIB / given->size);
    free(filled(1));
    char *start = sbrk(0);
    batch_fill(list, given->size);
    REQUIRE_AT_LEAST((char *)sbrk(0) - start, 6 * MIB);
    if (given->count) batch_shuffle(list);
    batch_free(list);
    REQUIRE_AT_MOST((char *)sbrk(0) - start, 256 * KIB);
}

/* 200 MiB in blocks of up to the given size. */
static void take_a_burst(void) {
    begin(2 * MIB);
    list.count = 0;
    for (size_t total = 0, size; total < 200 * MIB; total += size) {
        size = random_size(&random_sizes, 24, given->size);
        list.blocks[list.count++] = filled(size);
    }
    REQUIRE_AT_LEAST(growth(), 200 * MIB);
}

static void a_burst_freed_oldest_first(void) {
    take_a_burst();
    batch_free(list);
    REQUIRE_AT_MOST(growth(), 8 * MIB);
}

static void a_burst_freed_newest_first(void) {
    take_a_burst();
    while (list.count) free(list.blocks[--list.count]);
    REQUIRE_AT_MOST(growth(), 8 * MIB);
}

static void a_burst_freed_at_random(void) {
    take_a_burst();
    batch_shuffle(list);
    batch_free(list);
    REQUIRE_AT_MOST(growth(), 24 * MIB);
}

static void survivors_pin_little(void) {
    enum { SURVIVORS = 50 };
    begin(200 * MIB / given->size);
    batch_fill(list, given->size);
    for (size_t i = 0; i < SURVIVORS; i++)
        list.blocks[list.count - 1 - i * (list.count / SURVIVORS)] = NULL;
    batch_free(list);
    REQUIRE_AT_MOST(growth(), 12 * MIB);
}

static void take_a_turn(void) {
    batch_fill(list, given->size);
    REQUIRE_AT_MOST(growth(), 50 * MIB);
    batch_free((batch){list.blocks + 3, list.count - 3});
}

/* Each needs 40 MiB, keeps a few blocks and sleeps. */
static void threads_that_take_turns_share_memory(void) {
    worker *workers = process_map(given->count * sizeof *workers);
    begin(40 * MIB / given->size);
    for (size_t i = 0; i < given->count; i++) {
        worker_start(&workers[i]);
        worker_do(&workers[i], take_a_turn);
    }
}

static void one_size_makes_way_for_another(void) {
    const size_t live = 160 * MIB, first = given->size, second = given->count;
    begin(live / (first < second ? first : second));
    batch phase = {list.blocks, live / first};
    batch_fill(phase, first);
    batch_shuffle(phase);
    batch_free(phase);
    batch_fill((batch){list.blocks, live / second}, second);
    REQUIRE_AT_MOST(growth(), live + live * 3 / 40);
}

static void serve_one_request(void) {
    for (size_t i = 0; i < list.count; i++)
        list.blocks[i] = filled(random_size(&random_sizes, 8, given->size));
    batch_free(list);
}

/* The limit includes each thread's stack. Until its period ends, each arena also keeps an empty
 * slab of every class, which is 7 MiB in all and no thread's. So that period is waited for. */
static void parked_threads_keep_little(void) {
    enum { THREADS = 700, MOST_POLLS = 1000 };
    worker *workers = process_map(THREADS * sizeof *workers);
    begin(given->count);
    for (size_t i = 0; i < THREADS; i++) {
        worker_start(&workers[i]);
        worker_do(&workers[i], serve_one_request);
    }
    const long limit = 32 * KIB;
    for (int polls = 0; polls < MOST_POLLS && growth() / THREADS > limit; polls++) {
        free(filled(300 * KIB)); /* too large for a cache, so it looks at the clock */
        usleep(1000);
    }
    REQUIRE_AT_MOST(growth() / THREADS, limit);
}

static void a_steady_loop_takes_no_page_faults(void) {
    enum { WARM_UP = 60, ROUNDS = 200 };
    long faults = 0;
    begin(given->count);
    for (int round = 0; round < WARM_UP + ROUNDS; round++) {
        if (round == WARM_UP) faults = process_page_faults();
        batch_fill(list, given->size);
        batch_free(list);
    }
    REQUIRE_AT_MOST(process_page_faults() - faults, ROUNDS);
}

/* A block each of many sizes must not cost a slab each. */
static void a_small_program_stays_small(void) {
    size_t live = 0;
    begin(1);
    for (size_t size = 1400; size > 12; size -= 12) {
        filled(size);
        live += size;
    }
    REQUIRE_AT_MOST(growth(), live + 240 * KIB);
}

static const scenario scenarios[] = {
    SCENARIO(the_break_falls_when_the_top_is_freed, .size = 60 * KIB),
    SCENARIO(the_break_falls_when_the_top_is_freed, .size = 110 * KIB, .count = 1),
    SCENARIO(a_burst_freed_oldest_first, .size = 3 * KIB),
    SCENARIO(a_burst_freed_oldest_first, .size = 400 * KIB),
    SCENARIO(a_burst_freed_newest_first, .size = 24 * KIB),
    SCENARIO(a_burst_freed_at_random, .size = 768),
    SCENARIO(a_burst_freed_at_random, .size = 48 * KIB),
    SCENARIO(survivors_pin_little, .size = 320),
    SCENARIO(survivors_pin_little, .size = 11000),
    SCENARIO(threads_that_take_turns_share_memory, .size = 192, .count = 6),
    SCENARIO(threads_that_take_turns_share_memory, .size = 2500, .count = 24),
    SCENARIO(one_size_makes_way_for_another, .size = 96, .count = 45000),
    SCENARIO(one_size_makes_way_for_another, .size = 9000, .count = 256),
    SCENARIO(parked_threads_keep_little, .size = 24 * KIB, .count = 40),
    SCENARIO(parked_threads_keep_little, .size = 2 * KIB, .count = 100),
    SCENARIO(a_steady_loop_takes_no_page_faults, .size = 400, .count = 3000),
    SCENARIO(a_steady_loop_takes_no_page_faults, .size = 40 * KIB, .count = 70),
    SCENARIO(a_steady_loop_takes_no_page_faults, .size = 2 * MIB, .count = 2),
    SCENARIO(a_small_program_stays_small),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
