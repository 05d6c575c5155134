/* A server that runs for ten seconds, so that it pays for whatever an allocator does as time
 * passes: shrinking caches, giving memory back and faulting it in again.
 *
 * Workers serve requests, each of which replaces an entry in a shared table of sessions. Once in a
 * shift a worker also builds a large report, and after its shift it waits while another works. */
#include "support.h"
#include "workloads.h"

#include <semaphore.h>
#include <stdatomic.h>

enum {
    RUNNING_MS = 10000,
    WORKERS = 8,
    ON_DUTY = 2,
    SESSIONS = 50000,
    REQUESTS_PER_SHIFT = 20000,
    REPORT_BLOCKS = 10000,      /* about 25 MiB */
    REPORTED_REQUESTS = 100000, /* takes about as long as the other workloads */
};

typedef struct {
    uint64_t end_ns;
    sem_t turn[WORKERS];
    void *_Atomic sessions[SESSIONS];
} service;

static void *session_block(rng *random) {
    return block_new(rng_skewed(random, 32, 4 * KIB));
}

static void *report_block(rng *random) {
    return block_new(rng_skewed(random, 16, 16 * KIB));
}

static void work_shift(service *s, rng *random) {
    for (size_t i = 0; i < REQUESTS_PER_SHIFT; i++) {
        serve_request(random);
        size_t session = rng_below(random, SESSIONS);
        block_drop(atomic_exchange(&s->sessions[session], session_block(random)));
    }
    replace_at_random(REPORT_BLOCKS, 0, report_block);
}

/* Returns the requests served. The turn is passed on at the end too, so that every worker wakes. */
static uint64_t work_shifts(size_t index, void *shared) {
    service *s = shared;
    rng random = rng_seeded(index);
    sem_t *relief = &s->turn[(index + ON_DUTY) % WORKERS];
    uint64_t requests = 0;
    for (sem_wait(&s->turn[index]); now_ns() < s->end_ns; sem_wait(&s->turn[index])) {
        work_shift(s, &random);
        requests += REQUESTS_PER_SHIFT;
        sem_post(relief);
    }
    sem_post(relief);
    return requests;
}

uint64_t long_server(void) {
    static service s;
    for (size_t i = 0; i < WORKERS; i++) sem_init(&s.turn[i], 0, i < ON_DUTY);
    uint64_t start = now_ns();
    s.end_ns = start + (uint64_t)RUNNING_MS * NS_PER_MS;
    uint64_t requests = run_threads(WORKERS, work_shifts, &s);
    if (requests == 0) fail("no request was served");
    return (now_ns() - start) * REPORTED_REQUESTS / requests;
}
