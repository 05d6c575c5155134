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

void sleep_until(uint64_t ns) {
    struct timespec time = {(time_t)(ns / 1000000000), (long)(ns % 1000000000)};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
}

pool pool_create(size_t count, uint64_t seed, block_maker *make) {
    pool p = {checked(malloc(count * sizeof(void *))), count, rng_seeded(seed), 0};
    for (size_t i = 0; i < count; i++) p.blocks[i] = make(&p.random);
    return p;
}

void pool_shuffle(pool *p) {
    for (size_t left = p->count; left > 1; left--) {
        size_t other = rng_below(&p->random, left);
        void *block = p->blocks[left - 1];
        p->blocks[left - 1] = p->blocks[other];
        p->blocks[other] = block;
    }
}

uint64_t pool_destroy(pool *p) {
    for (size_t i = 0; i < p->count; i++) p->checksum += block_drop(p->blocks[i]);
    free(p->blocks);
    return p->checksum;
}

pthread_t thread_start(void *(*body)(void *), void *argument) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, body, argument) != 0) fail("cannot start a thread");
    return thread;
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
        workers[i].thread = thread_start(worker_main, &workers[i]);
    }
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        pthread_join(workers[i].thread, NULL);
        sum += workers[i].result;
    }
    return sum;
}
