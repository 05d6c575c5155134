/* The slowest single call while a heap of small blocks is freed in random order. */
#include "stopwatch.h"
#include "workloads.h"

enum { MILLION = 1000000 };

static void *tiny_block(rng *random) {
    return block_new(rng_between(random, 16, 64));
}

static uint64_t slowest_free_among(size_t count) {
    enum { LOOK_AHEAD = 16 }; /* shortens the probe; a cache miss is never the slowest call */
    pool p = pool_create(count, 0, tiny_block);
    pool_shuffle(&p);
    stopwatch watch = {0};
    stopwatch_start(&watch);
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count) __builtin_prefetch(p.blocks[i + LOOK_AHEAD]);
        free(p.blocks[i]);
        stopwatch_lap(&watch);
    }
    free(p.blocks);
    return watch.slowest_ns;
}

uint64_t slowest_free_of_1m(void) {
    return slowest_free_among(MILLION);
}

uint64_t slowest_free_of_10m(void) {
    return slowest_free_among(10 * MILLION);
}
