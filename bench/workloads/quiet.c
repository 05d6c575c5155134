/* What a quiet thread pays for the others: its slowest call, when all that it does is
 * free(malloc(64)) now and then. */
#include "stopwatch.h"
#include "workloads.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/prctl.h>
#include <unistd.h>

enum {
    QUIET_SIZE = 64,
    PAIRS_PER_WAKING = 32,
    NAP_NS = NS_PER_MS,
    BESIDE_BUSY_MS = 600,
    AFTERMATH_MS = 1500, /* an allocator tidies up only once memory has been idle for a while */
};

/* A thread's first call sets up its cache, which is no work for others. */
static void warm_up(void) {
    free(checked(malloc(QUIET_SIZE)));
}

static uint64_t slowest_quiet_call(uint64_t milliseconds) {
    stopwatch watch = {0};
    for (uint64_t end = now_ns() + milliseconds * NS_PER_MS; now_ns() < end;) {
        stopwatch_start(&watch);
        for (size_t i = 0; i < PAIRS_PER_WAKING; i++) {
            void *block = checked(malloc(QUIET_SIZE));
            stopwatch_lap(&watch);
            free(block);
            stopwatch_lap(&watch);
        }
        sleep_until(now_ns() + NAP_NS);
    }
    return watch.slowest_ns;
}

static void *block_of_any_size(rng *random) {
    return block_new(rng_skewed(random, 16, 32 * KIB));
}

/* Its heap swings by about 25 MiB, so there is always something to give back. */
static void *keep_busy(void *stop) {
    enum { LIVE = 6000, REPLACEMENTS = 20000 };
    while (!atomic_load((atomic_bool *)stop))
        replace_at_random(LIVE, REPLACEMENTS, block_of_any_size);
    return NULL;
}

uint64_t quiet_beside_busy(void) {
    enum { BUSY_THREADS = 3 };
    atomic_bool stop = false;
    pthread_t busy[BUSY_THREADS];
    warm_up();
    for (size_t i = 0; i < BUSY_THREADS; i++) busy[i] = thread_start(keep_busy, &stop);
    uint64_t slowest = slowest_quiet_call(BESIDE_BUSY_MS);
    atomic_store(&stop, true);
    for (size_t i = 0; i < BUSY_THREADS; i++) pthread_join(busy[i], NULL);
    return slowest;
}

/* The thread lives on, since an allocator tidies up after one that ends. */
static _Noreturn void fall_asleep(sem_t *asleep) {
    sem_post(asleep);
    for (;;) pause();
}

/* No thread is busy meanwhile, so whatever the sleepers leave to do falls on the quiet one. */
static uint64_t slowest_call_after(size_t threads, void *(*work_then_sleep)(void *asleep)) {
    static sem_t asleep;
    sem_init(&asleep, 0, 0);
    warm_up();
    for (size_t i = 0; i < threads; i++) thread_start(work_then_sleep, &asleep);
    for (size_t i = 0; i < threads; i++) sem_wait(&asleep);
    return slowest_quiet_call(AFTERMATH_MS);
}

static void *cached_block(rng *random) {
    return block_new(rng_skewed(random, 16, 4 * KIB));
}

static void *fill_cache(void *asleep) {
    enum { ROUNDS = 4, LIVE = 400 };
    for (size_t i = 0; i < ROUNDS; i++) replace_at_random(LIVE, 0, cached_block);
    fall_asleep(asleep);
}

uint64_t quiet_beside_sleepers(void) {
    enum { SLEEPERS = 1000 };
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0); /* or mimalloc 3 takes 12 MiB for each thread */
    return slowest_call_after(SLEEPERS, fill_cache);
}

static void *heap_block(rng *random) {
    return block_new(rng_skewed(random, 16, 64 * KIB));
}

/* A few blocks stay, as in any real program, so the heap cannot go back in one piece. */
static void *fill_and_free_heap(void *asleep) {
    enum { HEAP_MIB = 3072, MEAN_BLOCK_BYTES = 8 * KIB, SURVIVING_ONE_IN = 256 };
    pool p = pool_create((size_t)HEAP_MIB * MIB / MEAN_BLOCK_BYTES, 0, heap_block);
    for (size_t i = 0; i < p.count; i++)
        if (i % SURVIVING_ONE_IN != 0) free(p.blocks[i]);
    fall_asleep(asleep);
}

uint64_t quiet_after_big_heap(void) {
    return slowest_call_after(1, fill_and_free_heap);
}
