/* A server after Larson and Krishnan's. Each connection owns a pool of blocks and is served by a
 * succession of threads, so every thread begins by freeing what a dead one allocated. */
#include "support.h"
#include "workloads.h"

enum {
    CONNECTIONS = 4,
    GENERATIONS = 25,
    LIVE = 5000,
    REQUESTS_PER_THREAD = 50000,
    SMALLEST = 8,
    LARGEST = 1000,
    LATENCY_BUCKETS = 100000, /* one for each ns; slower calls all count in the last */
};

typedef struct {
    pool blocks;
    uint32_t *latencies; /* a histogram, when calls are being timed */
} connection;

static void *request_block(rng *random) {
    return block_new(rng_between(random, SMALLEST, LARGEST));
}

static uint64_t serve(size_t index, void *connections) {
    connection *c = (connection *)connections + index;
    pool_churn(&c->blocks, REQUESTS_PER_THREAD, request_block);
    return 0;
}

static void record_since(uint64_t start, uint32_t *latencies) {
    uint64_t elapsed = now_ns() - start;
    latencies[elapsed < LATENCY_BUCKETS ? elapsed : LATENCY_BUCKETS - 1]++;
}

/* The same requests as `serve`, with a clock around each call. */
static uint64_t serve_timed(size_t index, void *connections) {
    connection *c = (connection *)connections + index;
    pool p = c->blocks;
    for (size_t i = 0; i < REQUESTS_PER_THREAD; i++) {
        void **victim = &p.blocks[rng_below(&p.random, p.count)];
        size_t size = rng_between(&p.random, SMALLEST, LARGEST);
        p.checksum += block_size(*victim);

        uint64_t start = now_ns();
        free(*victim);
        record_since(start, c->latencies);

        start = now_ns();
        *victim = malloc(size);
        record_since(start, c->latencies);
        block_touch(*victim, size);
    }
    c->blocks = p;
    return 0;
}

typedef struct {
    thread_task *serve;
    connection connections[CONNECTIONS];
} service;

static uint64_t supervise(size_t index, void *shared) {
    service *s = shared;
    for (size_t i = 0; i < GENERATIONS; i++) run_threads(1, s->serve, &s->connections[index]);
    return 0;
}

static uint64_t run_service(service *s) {
    for (size_t i = 0; i < CONNECTIONS; i++)
        s->connections[i].blocks = pool_create(LIVE, i, request_block);
    run_threads(CONNECTIONS, supervise, s);
    uint64_t checksum = 0;
    for (size_t i = 0; i < CONNECTIONS; i++) checksum += pool_destroy(&s->connections[i].blocks);
    return checksum;
}

uint64_t server(void) {
    return run_service(&(service){.serve = serve});
}

/* The figure includes one reading of the clock, which is the same for every allocator. */
uint64_t server_latency(void) {
    static uint32_t latencies[CONNECTIONS][LATENCY_BUCKETS];
    service s = {.serve = serve_timed};
    for (size_t i = 0; i < CONNECTIONS; i++) s.connections[i].latencies = latencies[i];
    run_service(&s);

    uint64_t calls = GENERATIONS * CONNECTIONS * REQUESTS_PER_THREAD * 2;
    uint64_t ns = LATENCY_BUCKETS;
    for (uint64_t slower = 0; slower <= calls / 1000;) {
        ns--;
        for (size_t i = 0; i < CONNECTIONS; i++) slower += latencies[i][ns];
    }
    return ns;
}
