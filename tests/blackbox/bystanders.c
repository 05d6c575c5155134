/* A thread that makes only small calls neither waits for others nor does much of their work. */
#include "harness/blackbox.h"
#include "harness/filter.h"
#include "harness/hooks.h"

#include <sys/syscall.h>

enum { POLL_MICROSECONDS = 2000, CALLS_PER_POLL = 300 };

static void make_small_calls(void) {
    for (int i = 0; i < CALLS_PER_POLL; i++) free(served(malloc(SLOT_SIZE)));
}

/* ---- Beside a stopped thread ---- */

static batch gifts[2];
static sem_t is_filtered;
static int interceptor;

static void free_half(batch list) {
    for (int round = 0; round < 300; round++) free(filled(UNCACHED_CHUNK_SIZE));
    batch_free_alternate(list);
}

static void cache_the_second_gifts(void) {
    free_half(gifts[1]);
}

/* It stops in the system call that releases a hole, with its arena and its cache locked. */
static void *give_blocks_and_stop(void *go_on) {
    batch big = batch_of(30);
    for (size_t i = 0; i < COUNT_OF(gifts); i++) batch_fill(gifts[i], given->size);
    batch_fill(big, UNCACHED_CHUNK_SIZE);
    sem_post(&is_filtered);
    sem_wait(go_on);
    interceptor = filter_intercept(SYS_madvise);
    sem_post(&is_filtered);
    batch_free((batch){big.blocks, big.count - 1});
    return NULL;
}

/* For long enough that caches age, and idle ones are emptied. A wait would never end. */
static void make_small_calls_for_three_periods(void) {
    for (int poll = 0; poll < 1600 * 1000 / POLL_MICROSECONDS; poll++) {
        make_small_calls();
        usleep(POLL_MICROSECONDS);
    }
}

static void do_nothing(void) {}

/* This thread's cache and a sleeper's both hold blocks of the arena that is locked. */
static void a_stopped_thread_stops_no_small_call(void) {
    static worker sleeper;
    sem_t go_on;
    sem_init(&go_on, 0, 0);
    sem_init(&is_filtered, 0, 0);
    for (size_t i = 0; i < COUNT_OF(gifts); i++) gifts[i] = batch_of(200);
    make_small_calls();
    worker_start(&sleeper);
    pthread_t stopped = thread_start(give_blocks_and_stop, &go_on);
    sem_wait(&is_filtered);
    free_half(gifts[0]);
    worker_do(&sleeper, cache_the_second_gifts);
    REQUIRE_AT_LEAST(stats().cached, 20 * given->size);

    sem_post(&go_on);
    sem_wait(&is_filtered);
    REQUIRE(filter_pass_one(interceptor, make_small_calls_for_three_periods));
    while (filter_pass_one(interceptor, do_nothing)) continue;
    thread_join(stopped);
}

/* ---- Beside threads that have left much behind ---- */

enum { WORKERS = 4, WORKERS_BYTES = 24 * MIB };

static pthread_barrier_t all_full;
static sem_t has_worked;
static size_t bytes_taken;

/* Every other one pins its top, so that its memory has to go from a hole. */
static void *earn_a_reserve_and_sleep(void *index) {
    size_t size = (uintptr_t)index < WORKERS / 2 ? 300 : BIG_CHUNK_SIZE;
    batch list = batch_of(WORKERS_BYTES / size);
    for (int round = 0; round < 3; round++) {
        batch_fill(list, size);
        if (round == 2 && (uintptr_t)index % 2) filled(UNCACHED_CHUNK_SIZE);
        pthread_barrier_wait(&all_full);
        batch_free(list);
    }
    sem_post(&has_worked);
    while (pause()) continue;
    return NULL;
}

/* A step of housekeeping ends by the clock. With system calls this slow, it makes one on any host.
 */
static void count_slowly(void *start, size_t size) {
    (void)start;
    bytes_taken += size;
    usleep(200);
}

static void one_call_gives_back_little(void) {
    enum { MOST_POLLS = 12000, MOST_BYTES = 3 * MIB };
    make_small_calls();
    pthread_barrier_init(&all_full, NULL, WORKERS);
    sem_init(&has_worked, 0, 0);
    for (uintptr_t i = 0; i < WORKERS; i++) thread_start(earn_a_reserve_and_sleep, (void *)i);
    for (int i = 0; i < WORKERS; i++) sem_wait(&has_worked);
    size_t left_behind = stats().free_resident;
    REQUIRE_AT_LEAST(left_behind, WORKERS * WORKERS_BYTES / 2);

    hook_before_taking = count_slowly;
    for (int poll = 0; bytes_taken < left_behind / 8 * 7; poll++) {
        REQUIRE_AT_MOST(poll, MOST_POLLS);
        for (int i = 0; i < CALLS_PER_POLL; i++) {
            size_t before = bytes_taken;
            void *block = malloc(SLOT_SIZE);
            REQUIRE_AT_MOST(bytes_taken - before, MOST_BYTES);
            before = bytes_taken;
            free(block);
            REQUIRE_AT_MOST(bytes_taken - before, MOST_BYTES);
        }
        usleep(POLL_MICROSECONDS);
    }
    hook_before_taking = NULL;
}

static const scenario scenarios[] = {
    SCENARIO(a_stopped_thread_stops_no_small_call, .size = 400, .setup.seconds = 30),
    SCENARIO(one_call_gives_back_little, OPTIONS("reserve=256M")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
