/* Patterns that make some allocators crawl or swell. Each is judged by a count, not by a clock. */
#include "harness/blackbox.h"
#include "harness/filter.h"
#include "harness/huge.h"

#include <stdatomic.h>
#include <sys/syscall.h>

/* The frees have done their own work, so the request finds none saved up for it. */
static void ten_million_random_frees_leave_no_backlog(void) {
    batch list = batch_of(10 * 1000 * 1000);
    long resident = process_resident_bytes();
    for (size_t i = 0; i < list.count; i++) list.blocks[i] = malloc(16);
    REQUIRE_AT_LEAST(stats().live, 16 * list.count);
    batch_shuffle(list);
    batch_free(list);
    REQUIRE_AT_MOST(stats().cached, MIB);
    filled(500 * KIB);
    REQUIRE_AT_MOST(process_resident_bytes() - resident, 24 * MIB);
}

/* Growing by an eighth at each move would move nine times the final size. */
static void buffers_grown_in_turn_cost_linear_work(void) {
    enum { STEP = 24, MOST_TIMES_OVER = 16 };
    batch buffers = batch_of(given->count);
    size_t moved = 0, total = given->count * given->size;
    long faults = process_page_faults();
    for (size_t size = STEP; size <= given->size; size += STEP)
        for (size_t i = 0; i < buffers.count; i++) {
            uintptr_t before = (uintptr_t)buffers.blocks[i];
            char *buffer = buffers.blocks[i] = served(realloc(buffers.blocks[i], size));
            memset(buffer + size - STEP, FILLER, STEP);
            if ((uintptr_t)buffer != before) moved += size - STEP;
        }
    REQUIRE_AT_MOST(moved, MOST_TIMES_OVER * total);
    REQUIRE_AT_MOST(process_page_faults() - faults, MOST_TIMES_OVER * total / (4 * KIB));
    for (size_t i = 0; i < buffers.count; i++)
        REQUIRE(holds_only(buffers.blocks[i], FILLER, given->size - STEP));
}

static void a_huge_calloc_stays_untouched(void) {
    refuse_huge_pages_that_come_unasked();
    long resident = process_resident_bytes();
    for (int round = 0; round < 4; round++) {
        char *block = served(calloc(512, MIB));
        REQUIRE_EQUAL(block[200 * MIB]++, 0);
        REQUIRE_AT_MOST(process_resident_bytes() - resident, 4 * MIB);
        free(block);
    }
}

static void an_aligned_hole_is_reused(void) {
    enum { ROUNDS = 3000 };
    random_source random = {1};
    long resident = process_resident_bytes();
    for (int round = 0; round < ROUNDS; round++) {
        void *buffer = memset(served(memalign(given->count, given->size)), FILLER, given->size);
        filled(random_size(&random, 16, 4 * KIB));
        free(buffer);
    }
    size_t allowed = stats().live * 5 / 4 + 2 * given->size + 2 * MIB;
    REQUIRE_AT_MOST(process_resident_bytes() - resident, allowed);
    REQUIRE_AT_MOST(stats().mapped, 2 * allowed);
}

/* In steps of the trim threshold, this would take four thousand. */
static void a_large_heap_drains_in_few_system_calls(void) {
    batch list = batch_of(256 * MIB / given->size);
    long resident = process_resident_bytes();
    batch_fill(list, given->size);
    size_t calls = stats().system_calls, half = list.count / 2;
    batch_free((batch){list.blocks, half});
    size_t in_use = stats().live + stats().overhead;
    REQUIRE_AT_MOST(process_resident_bytes() - resident, in_use / 4 * 5 + 2 * MIB);
    batch_free((batch){list.blocks + half, list.count - half});
    REQUIRE_AT_MOST(stats().system_calls - calls, 400);
    REQUIRE_AT_MOST(process_resident_bytes() - resident, MIB);
}

static void pages_that_wait_for_release_go_with_the_live_bytes(void) {
    enum { HOLES = 400, HOLE_SIZE = 24 * KIB };
    void *ballast = served(malloc(128 * MIB));
    batch list = batch_of(2 * HOLES);
    batch_fill(list, HOLE_SIZE);
    batch_free_alternate(list);
    REQUIRE_AT_LEAST(stats().free_resident + stats().cached, HOLES * HOLE_SIZE);
    free(ballast);
    REQUIRE_AT_MOST(stats().free_resident, HOLES * HOLE_SIZE / 2);
}

/* A hole's first and last pages are shared with its neighbours, so they stay. */
static void a_large_heap_that_stops_freeing_keeps_a_quarter(void) {
    served(malloc(128 * MIB));
    batch list = batch_of(160 * MIB / given->size);
    batch_fill(list, given->size);
    size_t calls = stats().system_calls;
    for (size_t freed = 1; 2 * freed <= list.count; freed++) {
        free(list.blocks[2 * freed - 2]);
        if (freed * given->size < 8 * MIB) REQUIRE_EQUAL(stats().system_calls, calls);
        quarry_stats now = stats();
        REQUIRE_AT_MOST(now.free_resident,
                        (now.live + now.cached) / 4 + 256 * KIB + freed * 2 * getpagesize());
    }
}

static batch messages;

static void write_messages(void) {
    batch_fill(messages, given->size);
}

static void blocks_cross_threads_many_to_a_lock(void) {
    enum { WARM_UP = 50, ROUNDS = 100, BLOCKS_PER_LOCK = 4 };
    static worker producer;
    worker_start(&producer);
    messages = batch_of(200);
    size_t locks = 0;
    for (int round = 0; round < WARM_UP + ROUNDS; round++) {
        if (round == WARM_UP) locks = stats().lock_acquisitions;
        worker_do(&producer, write_messages);
        batch_free(messages);
    }
    REQUIRE_AT_MOST(stats().lock_acquisitions - locks, ROUNDS * messages.count / BLOCKS_PER_LOCK);
}

static sem_t intercepting;
static int interceptor;
static atomic_bool trimmed;
static atomic_long allocations;
static long longest_stall;

/* `count` says whether the thread has used the heap before. */
static void *trim_under_watch(void *unused) {
    if (given->count) free(filled(1));
    interceptor = filter_intercept(SYS_madvise);
    sem_post(&intercepting);
    REQUIRE_EQUAL(malloc_trim(0), 1);
    trimmed = true;
    return unused;
}

/* The size is beyond the thread's cache, so each call needs the one arena. */
static void *allocate_until_trimmed(void *unused) {
    for (; !trimmed; allocations++) free(served(malloc(UNCACHED_CHUNK_SIZE)));
    return unused;
}

/* Runs inside each of the trim's system calls. A stall is counted in calls. */
static void watch_for_progress(void) {
    static long seen, stall;
    if (allocations == seen) usleep(200);
    stall = allocations == seen ? stall + 1 : 0;
    if (stall > longest_stall) longest_stall = stall;
    seen = allocations;
}

static void a_long_trim_lets_other_threads_in(void) {
    enum { HOLES = 3000 };
    batch list = batch_of(2 * HOLES);
    batch_fill(list, 14 * KIB);
    batch_free_alternate(list);
    sem_init(&intercepting, 0, 0);
    pthread_t rival = thread_start(allocate_until_trimmed, NULL);
    pthread_t trimmer = thread_start(trim_under_watch, NULL);
    sem_wait(&intercepting);
    long calls = 0;
    while (filter_pass_one(interceptor, watch_for_progress)) calls++;
    thread_join(trimmer);
    thread_join(rival);
    REQUIRE_AT_LEAST(calls, HOLES / 2);
    REQUIRE_AT_MOST(longest_stall, HOLES / 8);
}

static const scenario scenarios[] = {
    SCENARIO(ten_million_random_frees_leave_no_backlog),
    SCENARIO(buffers_grown_in_turn_cost_linear_work, .count = 1, .size = 24 * MIB),
    SCENARIO(buffers_grown_in_turn_cost_linear_work, .count = 2, .size = 24 * MIB),
    SCENARIO(buffers_grown_in_turn_cost_linear_work, .count = 2, .size = 600 * KIB),
    SCENARIO(buffers_grown_in_turn_cost_linear_work, .count = 100, .size = 30 * KIB),
    SCENARIO(a_huge_calloc_stays_untouched),
    SCENARIO(a_huge_calloc_stays_untouched, OPTIONS("mmap_max=0")),
    SCENARIO(an_aligned_hole_is_reused, .count = 64, .size = 20 * KIB),
    SCENARIO(an_aligned_hole_is_reused, .count = 4 * KIB, .size = 4 * KIB),
    SCENARIO(an_aligned_hole_is_reused, .count = 64 * KIB, .size = 128 * KIB),
    SCENARIO(a_large_heap_drains_in_few_system_calls, .size = 200),
    SCENARIO(a_large_heap_drains_in_few_system_calls, .size = 4000),
    SCENARIO(pages_that_wait_for_release_go_with_the_live_bytes, OPTIONS("mmap_max=0")),
    SCENARIO(a_large_heap_that_stops_freeing_keeps_a_quarter, .size = 24 * KIB,
             OPTIONS("mmap_max=0")),
    SCENARIO(a_large_heap_that_stops_freeing_keeps_a_quarter, .size = 300 * KIB,
             OPTIONS("mmap_max=0")),
    SCENARIO(blocks_cross_threads_many_to_a_lock, .size = SLOT_SIZE),
    SCENARIO(blocks_cross_threads_many_to_a_lock, .size = CACHED_CHUNK_SIZE),
    SCENARIO(a_long_trim_lets_other_threads_in, OPTIONS("arenas=1,trim_threshold=1G")),
    SCENARIO(a_long_trim_lets_other_threads_in, .count = 1, OPTIONS("arenas=1,trim_threshold=1G")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
