/* Measurements of one property each, which leave out their own set-up. */
#include "support.h"
#include "workloads.h"

static uint64_t per_second(uint64_t pairs, uint64_t start_ns) {
    return pairs * 1000000000 / (now_ns() - start_ns);
}

enum { PAIRS_PER_THREAD = 8000000 };

static uint64_t work_alone(size_t index, void *unused) {
    enum { LIVE = 1000 };
    (void)index;
    (void)unused;
    return replace_at_random(LIVE, PAIRS_PER_THREAD, small_block);
}

static uint64_t throughput_of_threads(size_t threads) {
    uint64_t start = now_ns();
    run_threads(threads, work_alone, NULL);
    return per_second(threads * PAIRS_PER_THREAD, start);
}

uint64_t one_thread(void) {
    return throughput_of_threads(1);
}

uint64_t two_threads(void) {
    return throughput_of_threads(2);
}

/* Small and medium blocks, so that the search for a hole is measured too. */
static void *mixed_block(rng *random) {
    return block_new(rng_skewed(random, 16, 4 * KIB));
}

static uint64_t throughput_among(size_t live) {
    enum { PAIRS = 400000 };
    pool p = pool_create(live, 0, mixed_block);
    pool_churn(&p, live, mixed_block); /* a fresh heap has no holes */
    uint64_t start = now_ns();
    pool_churn(&p, PAIRS, mixed_block);
    uint64_t throughput = per_second(PAIRS, start);
    pool_destroy(&p);
    return throughput;
}

enum { FEW_LIVE_BLOCKS = 20000 };

uint64_t few_live_blocks(void) {
    return throughput_among(FEW_LIVE_BLOCKS);
}

uint64_t many_live_blocks(void) {
    return throughput_among(10 * FEW_LIVE_BLOCKS);
}

enum { CACHED_PAIRS = 100000, CACHED_SIZE = 64 };

/* The runner finds this function by name in callgrind's profile and adds up the calls it makes.
 * They go through pointers to keep the PLT's jump out of the count. */
__attribute__((noinline)) void cached_pairs(void) {
    void *(*volatile allocate)(size_t) = malloc;
    void (*volatile release)(void *) = free;
    for (size_t i = 0; i < CACHED_PAIRS; i++)
        release(block_touch(allocate(CACHED_SIZE), CACHED_SIZE));
}

uint64_t cached_pairs_probe(void) {
    void *neighbour = block_new(CACHED_SIZE); /* or each free could empty a slab: no cache hit */
    for (size_t i = 0; i < CACHED_PAIRS; i++) block_drop(block_new(CACHED_SIZE)); /* warm up */
    cached_pairs();
    free(neighbour);
    return CACHED_PAIRS;
}
