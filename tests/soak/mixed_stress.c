/* A long-running program's life, sped up. Short-lived threads replace blocks in a shared table, so
 * most blocks outlive their thread and are freed by another. A cycle goes through phases of
 * different sizes, then drops all but a few survivors. Every block's contents are checked.
 *
 * usage: quarry-mixed-stress SECONDS
 * Prints "cycle RSS_UNDER_LOAD RSS_BETWEEN_LOADS" for each, then "rate" and "after". It runs on any
 * allocator; on Quarry it also verifies the heap. */
#include "support/process.h"
#include "support/random.h"
#include "support/require.h"
#include "support/thread.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    KIB = 1024,
    PLACES = 1 << 17,
    SURVIVOR_SPACING = 61, /* one place in this many keeps its block between cycles */
    THREADS = 8,           /* at a time */
    GENERATIONS = 4,       /* of threads, in each phase */
    LEAST_CYCLES = 44,     /* enough to see a trend, after a warm-up */
    TOUCH_STRIDE = 256,    /* one word is stamped in this many bytes */
};

typedef struct phase {
    size_t least, most; /* the sizes of blocks */
    size_t spacing;     /* one place in this many is used, which bounds the live bytes */
} phase;

static const phase phases[] = {
    {16, 128, 1},  {16, 2 * KIB, 2},     {KIB, 64 * KIB, 64}, {64 * KIB, 4096 * KIB, 4096},
    {200, 300, 2}, {16, 256 * KIB, 128},
};

/* A block begins with its size. The other stamps depend on that, and on their position. */
static size_t *_Atomic places[PLACES];
static const phase *current;
static atomic_size_t operations, threads_started;

static size_t stamp(size_t size, size_t offset) {
    return size + offset * 0x9e3779b97f4a7c15;
}

static size_t *stamped(size_t *block, size_t size) {
    REQUIRE(block);
    for (size_t offset = 0; offset + sizeof *block <= size; offset += TOUCH_STRIDE)
        block[offset / sizeof *block] = stamp(size, offset);
    return block;
}

static void check_stamps(const size_t *block, size_t length) {
    for (size_t offset = 0; offset + sizeof *block <= length; offset += TOUCH_STRIDE)
        REQUIRE_EQUAL(block[offset / sizeof *block], stamp(*block, offset));
}

static void discard(size_t *block) {
    if (block) check_stamps(block, *block);
    free(block);
}

static size_t *resized(size_t *block, size_t size) {
    size_t kept = *block < size ? *block : size;
    block = realloc(block, size);
    REQUIRE(block);
    check_stamps(block, kept);
    return block;
}

static size_t *zeroed(size_t size) {
    size_t *block = calloc(1, size);
    REQUIRE(block);
    for (size_t i = 0; i < size / sizeof *block; i += TOUCH_STRIDE / sizeof *block)
        REQUIRE_EQUAL(block[i], 0);
    return block;
}

static size_t *replaced(size_t *old, size_t size, random_source *random) {
    size_t way = random_below(random, 16);
    if (old && way < 2) return resized(old, size);
    discard(old);
    if (way == 2) return zeroed(size);
    if (way > 3) return malloc(size);

    size_t alignment = (size_t)32 << random_below(random, 6);
    void *block = NULL;
    REQUIRE_EQUAL(posix_memalign(&block, alignment, size), 0);
    REQUIRE_EQUAL((uintptr_t)block % alignment, 0);
    return block;
}

static void *replace_blocks(void *unused) {
    random_source random = {threads_started++};
    size_t used = PLACES / current->spacing, count = used / THREADS;
    for (size_t i = 0; i < count; i++) {
        size_t *_Atomic *place = &places[random_below(&random, used) * current->spacing];
        size_t size = random_size(&random, current->least, current->most);
        size_t *block = stamped(replaced(atomic_exchange(place, NULL), size, &random), size);
        discard(atomic_exchange(place, block));
    }
    operations += count;
    return unused;
}

static void verify_if_on_quarry(void) {
    const char *(*verify)(void) = (const char *(*)(void))dlsym(RTLD_DEFAULT, "quarry_verify");
    const char *damage = verify ? verify() : NULL;
    if (damage) FAIL("quarry_verify: %s", damage);
}

static void run_cycle(size_t number) {
    long under_load = 0;
    for (current = phases; current < phases + sizeof phases / sizeof *phases; current++) {
        for (int i = 0; i < GENERATIONS; i++) thread_run_many(replace_blocks, THREADS);
        long resident = process_resident_bytes();
        if (resident > under_load) under_load = resident;
    }
    verify_if_on_quarry();
    for (size_t i = 0; i < PLACES; i++)
        if ((i + number / 4) % SURVIVOR_SPACING) discard(atomic_exchange(&places[i], NULL));
    printf("cycle %ld %ld\n", under_load, process_resident_bytes());
    fflush(stdout);
}

static double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    if (argc != 2) FAIL("usage: %s SECONDS", argv[0]);
    double start = seconds_now(), end = start + strtod(argv[1], NULL);
    for (size_t cycle = 0; cycle < LEAST_CYCLES || seconds_now() < end; cycle++) run_cycle(cycle);
    printf("rate %.0f\n", (double)operations / (seconds_now() - start));

    for (size_t i = 0; i < PLACES; i++) discard(places[i]);
    verify_if_on_quarry();
    sleep(1);
    printf("after %ld\n", process_resident_bytes());
}
