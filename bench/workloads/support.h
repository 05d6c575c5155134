/* What the workloads share: blocks that are really used, pools of them, threads and a clock. */
#ifndef BENCH_SUPPORT_H
#define BENCH_SUPPORT_H

#include "../random.h"

#include <pthread.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum {
    KIB = 1024,
    MIB = 1024 * KIB,
    CACHE_LINE = 64,
    PAGE_STRIDE = 4 * KIB, /* the smallest page of any Linux host */
    DENSE_BYTES = KIB,     /* touching every line beyond this would measure only the memory bus */
    NS_PER_MS = 1000000,
};

_Noreturn void fail(const char *reason);
uint64_t now_ns(void);
void sleep_until(uint64_t ns);

static inline void *checked(void *block) {
    if (!block) fail("out of memory");
    return block;
}

/* Writes to each cache line of a block's first KiB, to each page after that and to its last byte.
 * The first word records the size, which is therefore at least a word. */
static inline void *block_touch(void *block, size_t size) {
    char *bytes = checked(block);
    size_t at = CACHE_LINE;
    for (; at < size && at < DENSE_BYTES; at += CACHE_LINE) bytes[at] = 1;
    for (; at < size; at += PAGE_STRIDE) bytes[at] = 1;
    bytes[size - 1] = 1;
    *(size_t *)block = size;
    return block;
}

/* Reads back what block_touch recorded. */
static inline size_t block_size(const void *block) {
    return *(const size_t *)block;
}

static inline void *block_new(size_t size) {
    return block_touch(malloc(size), size);
}

/* Reads a block, frees it and returns its share of the checksum. Accepts NULL. */
static inline uint64_t block_drop(void *block) {
    if (!block) return 0;
    size_t size = block_size(block);
    free(block);
    return size;
}

/* Live blocks, of which one at a time is replaced at random. */
typedef struct {
    void **blocks;
    size_t count;
    rng random;
    uint64_t checksum;
} pool;

typedef void *block_maker(rng *random);

static inline void *small_block(rng *random) {
    return block_new(rng_skewed(random, 8, 512));
}

pool pool_create(size_t count, uint64_t seed, block_maker *make);
void pool_shuffle(pool *p);
uint64_t pool_destroy(pool *p); /* returns the checksum */

static inline void pool_churn(pool *p, size_t replacements, block_maker *make) {
    pool local = *p; /* pools may be neighbours: add no false sharing of our own */
    for (size_t i = 0; i < replacements; i++) {
        void **victim = &local.blocks[rng_below(&local.random, local.count)];
        local.checksum += block_drop(*victim);
        *victim = make(&local.random);
    }
    *p = local;
}

/* A pool's whole life. */
static inline uint64_t replace_at_random(size_t count, size_t replacements, block_maker *make) {
    pool p = pool_create(count, 0, make);
    pool_churn(&p, replacements, make);
    return pool_destroy(&p);
}

/* One request of a server, from requests.c. Returns its share of the checksum. */
uint64_t serve_request(rng *random);

pthread_t thread_start(void *(*body)(void *), void *argument);

enum { MAX_THREADS = 100 };
typedef uint64_t thread_task(size_t index, void *shared);

/* Runs a task on `count` new threads at once and returns the sum of their results. */
uint64_t run_threads(size_t count, thread_task *task, void *shared);

#endif
