#include "support.h"

#include <stdio.h>
#include <time.h>

void fail(const char *reason) {
    fprintf(stderr, "workloads: %s\n", reason);
    exit(EXIT_FAILURE);
}

uint64_t now_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

pool pool_create(size_t count, uint64_t seed, block_maker *make) {
    pool p = {checked(malloc(count * sizeof(void *))), count, rng_seeded(seed), 0};
    for (size_t i = 0; i < count; i++) p.blocks[i] = make(&p.random);
    return p;
}

uint64_t pool_destroy(pool *p) {
    for (size_t i = 0; i < p->count; i++) p->checksum += block_drop(p->blocks[i]);
    free(p->blocks);
    return p->checksum;
}

typedef struct {
    pthread_t thread;
    thread_task *task;
    size_t index;
    void *shared;
    uint64_t result;
} worker;

static void *worker_main(void *argument) {
    worker *w = argument;
    w->result = w->task(w->index, w->shared);
    return NULL;
}

uint64_t run_threads(size_t count, thread_task *task, void *shared) {
    worker workers[MAX_THREADS];
    if (count > MAX_THREADS) fail("too many threads");
    for (size_t i = 0; i < count; i++) {
        workers[i] = (worker){.task = task, .index = i, .shared = shared};
        if (pthread_create(&workers[i].thread, NULL, worker_main, &workers[i]) != 0)
            fail("cannot start a thread");
    }
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        pthread_join(workers[i].thread, NULL);
        sum += workers[i].result;
    }
    return sum;
}
