/* Threads that take turns in a way that orders nothing for ThreadSanitizer. */
#pragma once

#include "support/require.h"

#include <pthread.h>
#include <quarry.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#define PEEK(variable) __atomic_load_n(&(variable), __ATOMIC_RELAXED)
#define POKE(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_RELAXED)
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

static int turn;

static inline void await_turn(int wanted) {
    while (PEEK(turn) < wanted) sched_yield();
}

static inline void end_turn(void) {
    __atomic_fetch_add(&turn, 1, __ATOMIC_RELAXED);
}

typedef void step(void);

static inline void *take_first_turn(void *action) {
    ((step *)action)();
    end_turn();
    await_turn(2); /* the sanitizer may forget what a thread did once it has ended */
    return NULL;
}

static inline void *take_second_turn(void *action) {
    await_turn(1);
    ((step *)action)();
    end_turn();
    return NULL;
}

/* Runs one after the other, each on a thread of its own. */
static inline void run_unordered(step *first, step *second) {
    pthread_t a, b;
    POKE(turn, 0);
    REQUIRE(pthread_create(&a, NULL, take_first_turn, (void *)first) == 0);
    REQUIRE(pthread_create(&b, NULL, take_second_turn, (void *)second) == 0);
    REQUIRE(pthread_join(a, NULL) == 0 && pthread_join(b, NULL) == 0);
}

/* Requires a block of Quarry's, and writes to it. */
static inline void *used(void *block, size_t size) {
    REQUIRE(quarry_owns(block));
    return memset(block, 1, size);
}

/* Frees a block from between live ones, so that it stays a block, and returns it to its arena. */
static inline void *free_after(void (*use)(void *block)) {
    void *blocks[100];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) blocks[i] = used(malloc(100), 100);
    void *middle = blocks[COUNT_OF(blocks) / 2];
    use(middle);
    quarry_free(middle);
    quarry_thread_idle();
    return middle;
}

/* Allocates until it gets that block. The threads must share an arena. */
static inline void *allocate_again(const void *freed) {
    for (int tries = 0; tries < 10000; tries++) {
        void *block = used(malloc(100), 100);
        if (block == freed) return block;
    }
    FAIL("the block was not reused");
}

typedef struct scenario {
    const char *name;
    step *run;
} scenario;

#define SCENARIO(name) \
    { #name, name }

static inline int run_named(const char *name, const scenario *scenarios, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (strcmp(name, scenarios[i].name) != 0) continue;
        scenarios[i].run();
        return 0;
    }
    FAIL("there is no scenario %s", name);
}
