#include "patterns.h"

#include "../workloads/support.h"

#include <string.h>

enum {
    STEPS = 16,  /* even, for the patterns that alternate */
    BATCH = 1024 /* blocks that a step allocates or frees */
};

static void *medium_block(rng *random) {
    return block_new(rng_skewed(random, KIB, 32 * KIB));
}

static void *large_block(rng *random) {
    return block_new(rng_skewed(random, 256 * KIB, 2 * MIB));
}

static void *request_block(rng *random) {
    return block_new(rng_between(random, 8, 1000));
}

/* The pool outlives its thread, and passes to the next one with the same index. */
static size_t replace(size_t thread, size_t live, size_t replacements, block_maker *make) {
    static pool pools[MAX_THREADS];
    if (!pools[thread].blocks) pools[thread] = pool_create(live, thread, make);
    pool_churn(&pools[thread], replacements, make);
    return 2 * replacements;
}

static size_t separate_small(size_t thread, size_t step) {
    (void)step;
    return replace(thread, 1000, BATCH, small_block);
}

static size_t separate_medium(size_t thread, size_t step) {
    (void)step;
    return replace(thread, 200, BATCH / 4, medium_block);
}

static size_t separate_large(size_t thread, size_t step) {
    (void)step;
    return replace(thread, 4, 2, large_block);
}

static size_t serve(size_t thread, size_t step) {
    (void)step;
    return replace(thread, 5000, BATCH, request_block);
}

static size_t do_short_job(size_t thread, size_t step) {
    enum { LIVE = 200, REPLACEMENTS = 800 };
    pool scratch = pool_create(LIVE, thread + step, small_block);
    pool_churn(&scratch, REPLACEMENTS, small_block);
    pool_destroy(&scratch);
    return 2 * (size_t)(1 + LIVE + REPLACEMENTS);
}

static size_t fill(void **batch, size_t seed, size_t size_limit) {
    rng random = rng_seeded(seed);
    for (size_t i = 0; i < BATCH; i++) batch[i] = block_new(rng_skewed(&random, 16, size_limit));
    return BATCH;
}

static size_t drain(void **batch) {
    for (size_t i = 0; i < BATCH; i++) block_drop(batch[i]);
    return BATCH;
}

/* An even thread fills one parcel while the next thread frees the other. */
static size_t produce_or_consume(size_t thread, size_t step) {
    static void *parcels[MAX_THREADS / 2][2][BATCH];
    void **parcel = parcels[thread / 2][(thread + step) % 2];
    return thread % 2 ? drain(parcel) : fill(parcel, thread * STEPS + step, 256);
}

/* About 11 MiB a thread: more than its cache holds, and for 16 threads more than the reserve. */
static size_t grow_then_drain(size_t thread, size_t step) {
    static void *batches[MAX_THREADS][STEPS / 2][BATCH];
    void **batch = batches[thread][step % (STEPS / 2)];
    return step < STEPS / 2 ? fill(batch, thread * STEPS + step, 8 * KIB) : drain(batch);
}

static const pattern patterns[] = {
    {"separate-small", separate_small, STEPS, .new_threads = false},
    {"separate-medium", separate_medium, STEPS, .new_threads = false},
    {"separate-large", separate_large, STEPS, .new_threads = false},
    {"producer-consumer", produce_or_consume, STEPS, .new_threads = false},
    {"server", serve, STEPS, .new_threads = true},
    {"thread-churn", do_short_job, 1, .new_threads = true},
    {"grow-and-drain", grow_then_drain, STEPS, .new_threads = false},
};

const pattern *pattern_named(const char *name) {
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (strcmp(name, patterns[i].name) == 0) return &patterns[i];
    return NULL;
}
