/* A pool of workers that serve whole requests. A request takes a few dozen blocks of mixed sizes,
 * grows some of them, and frees them all at its end. */
#include "support.h"
#include "workloads.h"

enum {
    REQUESTS = 40000, /* shared equally among the workers */
    FEWEST_BLOCKS = 24,
    MOST_BLOCKS = 60,
    LARGEST = 100 * KIB,
    GROWN_ONE_IN = 8,
    MOST_GROWTHS = 5,
};

/* Of twenty blocks, fourteen are fields and nodes, five are buffers and one is a body. */
static size_t random_size(rng *random) {
    size_t kind = rng_below(random, 20);
    if (kind < 14) return rng_skewed(random, 16, KIB);
    if (kind < 19) return rng_skewed(random, KIB, 16 * KIB);
    return rng_between(random, 16 * KIB, LARGEST);
}

/* Doubles a block a few times, as a string builder does. */
static void *grow(void *block, rng *random) {
    for (size_t n = rng_between(random, 1, MOST_GROWTHS); n > 0; n--) {
        size_t size = 2 * block_size(block);
        if (size > LARGEST) break;
        block = block_touch(realloc(block, size), size);
    }
    return block;
}

uint64_t serve_request(rng *random) {
    void *blocks[MOST_BLOCKS];
    size_t count = rng_between(random, FEWEST_BLOCKS, MOST_BLOCKS);
    for (size_t i = 0; i < count; i++) blocks[i] = block_new(random_size(random));
    for (size_t i = 0; i < count; i++)
        if (rng_below(random, GROWN_ONE_IN) == 0) blocks[i] = grow(blocks[i], random);
    uint64_t checksum = 0;
    for (size_t i = 0; i < count; i++) checksum += block_drop(blocks[i]);
    return checksum;
}

typedef struct {
    size_t requests_each;
    pthread_barrier_t all_here;
} worker_pool;

/* Workers start and leave together, as a pool's do. Otherwise the first would be gone before the
 * last began, and the allocator would never see them all. */
static uint64_t work(size_t index, void *shared) {
    worker_pool *workers = shared;
    rng random = rng_seeded(index);
    uint64_t checksum = 0;
    pthread_barrier_wait(&workers->all_here);
    for (size_t n = workers->requests_each; n > 0; n--) checksum += serve_request(&random);
    pthread_barrier_wait(&workers->all_here);
    return checksum;
}

static uint64_t serve_on(unsigned threads) {
    worker_pool workers = {.requests_each = REQUESTS / threads};
    pthread_barrier_init(&workers.all_here, NULL, threads);
    uint64_t checksum = run_threads(threads, work, &workers);
    pthread_barrier_destroy(&workers.all_here);
    return checksum;
}

uint64_t requests_on_2_threads(void) {
    return serve_on(2);
}

uint64_t requests_on_100_threads(void) {
    return serve_on(100);
}
