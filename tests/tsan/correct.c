/* No scenario has a race, and none may be reported. */
#include "turns.h"

#include <errno.h>
#include <limits.h>
#include <malloc.h>
#include <quarry/heap.h>
#include <quarry/sma.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);

static size_t live_bytes(void) {
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    return stats.live;
}

/* ---- Who serves a call ---- */

static void *aligned(void *block, size_t alignment) {
    REQUIRE_EQUAL((uintptr_t)block % alignment, 0);
    return used(block, malloc_usable_size(block));
}

static void whole_family(void) {
    size_t before = live_bytes(), page = (size_t)getpagesize();
    void *block = NULL;
    REQUIRE_EQUAL(posix_memalign(&block, 3, 10), EINVAL);
    REQUIRE_EQUAL(posix_memalign(&block, 256, 10), 0);
    free(aligned(block, 256));
    free(aligned(memalign(64, 10), 64));
    free(aligned(valloc(10), page));
    free(used(aligned(pvalloc(10), page), page));
    free(aligned(calloc(3, 10), 16));
    free(aligned(reallocarray(realloc(NULL, 10), 100, 10), 16));
    free_sized(aligned(malloc(10), 16), 10);
    free_aligned_sized(aligned(aligned_alloc(128, 256), 128), 128, 256);
    free(aligned(quarry_malloc(10), 16));
    quarry_free(aligned(malloc(10), 16));

    volatile size_t too_much = SIZE_MAX / 2;
    char *kept = used(malloc(10), 10);
    REQUIRE(!malloc(too_much) && errno == ENOMEM);
    REQUIRE(!reallocarray(kept, too_much, 4) && !quarry_realloc(kept, too_much) && kept[9] == 1);
    free(kept);
    REQUIRE_EQUAL(live_bytes(), before);
}

static void blocks_of_libc(void) {
    size_t before = live_bytes();
    char *text = strdup("text");
    REQUIRE(!quarry_owns(text) && malloc_usable_size(text) >= 5);
    text = realloc(text, 5000);
    REQUIRE(quarry_owns(text) && strcmp(text, "text") == 0);
    free(text);
    REQUIRE_EQUAL(asprintf(&text, "%300d", 1), 300);
    free(realpath(".", NULL));

    /* libc resizes a block of Quarry's. */
    FILE *stream = fmemopen(text, 300, "r");
    size_t size = 4;
    char *line = used(malloc(size), size);
    REQUIRE_EQUAL(getline(&line, &size, stream), 300);
    REQUIRE(quarry_owns(line) && line[299] == '1');
    fclose(stream);
    free(line);
    free(text);
    REQUIRE_EQUAL(live_bytes(), before);
}

/* ---- Memory passes between threads that nothing orders ---- */

enum { THREADS = 4, WAVES = 3, CALLS = 400, KEPT = 32 };

static size_t random_size(unsigned *seed) {
    unsigned bits = rand_r(seed) % 100 == 0 ? 22 : rand_r(seed) % 8 == 0 ? 16 : 9;
    return sizeof(pthread_mutex_t) + (size_t)rand_r(seed) % (1u << bits);
}

/* It writes to both ends of all that may be used, and leaves a mutex behind. */
static void *exercised(char *block) {
    size_t size = malloc_usable_size(block);
    used(block, size < 4096 ? size : 4096);
    block[size - 1] = 1;
    pthread_mutex_t *mutex = (pthread_mutex_t *)block;
    *mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    REQUIRE(pthread_mutex_lock(mutex) == 0 && pthread_mutex_unlock(mutex) == 0);
    return block;
}

static void *churn(void *index) {
    unsigned seed = (unsigned)(size_t)index;
    void *kept[KEPT] = {0};
    for (int i = 0; i < CALLS; i++) {
        void **slot = &kept[rand_r(&seed) % KEPT];
        size_t size = random_size(&seed);
        if (i % 3 == 0) {
            *slot = exercised(realloc(*slot, size));
            continue;
        }
        free(*slot);
        *slot = exercised(i % 3 == 1 ? malloc(size) : calloc(1, size));
        if (i % 100 == 1) malloc_trim(0);
    }
    for (size_t i = 0; i < KEPT; i++) free(kept[i]);
    return NULL;
}

static void reuse(void) {
    pthread_t threads[THREADS];
    for (size_t wave = 0; wave < WAVES; wave++) {
        for (size_t i = 0; i < THREADS; i++)
            REQUIRE(pthread_create(&threads[i], NULL, churn, (void *)(wave * THREADS + i)) == 0);
        for (size_t i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    }
    REQUIRE(!quarry_verify());
}

static void *freed;

static void exercise(void *block) {
    exercised(block);
}

static void use_and_free(void) {
    POKE(freed, free_after(exercise));
}

static void use_again(void) {
    exercise(allocate_again(PEEK(freed)));
}

static void same_block(void) {
    run_unordered(use_and_free, use_again);
}

/* ---- Thread exit ---- */

static pthread_key_t key, key_that_frees;
static _Thread_local int rounds;

/* Its last block is freed in the last round, when the sanitizer has dropped the thread. */
static void allocate_while_ending(void *block) {
    free(block);
    bool is_last = ++rounds == PTHREAD_DESTRUCTOR_ITERATIONS - 1;
    pthread_setspecific(is_last ? key_that_frees : key, exercised(malloc(100)));
    if (is_last) end_turn();
}

static void *end_slowly(void *index) {
    await_turn((int)(size_t)index);
    churn(index);
    pthread_setspecific(key, exercised(malloc(100)));
    return NULL;
}

static void thread_exit(void) {
    REQUIRE(pthread_key_create(&key_that_frees, free) == 0);
    REQUIRE(pthread_key_create(&key, allocate_while_ending) == 0);
    size_t before = live_bytes();
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, end_slowly, (void *)i) == 0);
    for (size_t i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    REQUIRE_EQUAL(live_bytes(), before);
}

/* ---- Fork ---- */

static void in_child(step *action) {
    pid_t child = fork();
    if (child == 0) action(), _exit(0);
    int status = -1;
    REQUIRE(waitpid(child, &status, 0) == child);
    REQUIRE_EQUAL(status, 0);
}

static void churn_once(void) {
    churn(NULL);
}

static void *churn_until_told(void *index) {
    while (PEEK(turn) == 0) churn(index);
    return NULL;
}

/* The sanitizer lets a child start threads only if the parent had just one. */
static void forking(void) {
    churn_once();
    in_child(reuse);
    pthread_t busy;
    REQUIRE(pthread_create(&busy, NULL, churn_until_told, (void *)1) == 0);
    for (int i = 0; i < 3; i++) in_child(whole_family);
    end_turn();
    pthread_join(busy, NULL);
}

/* ---- Housekeeping empties the cache of a thread that is asleep ---- */

static void await_emptying(void) {
    quarry_stats stats = {.cached = 1};
    for (int naps = 0; stats.cached != 0; naps++) {
        REQUIRE_AT_MOST(naps, 1000);
        usleep(20000);
        quarry_get_stats(&stats, sizeof stats);
    }
    churn_once();
}

static void housekeeping(void) {
    REQUIRE_EQUAL(quarry_set_option("background_thread", "on"), 0);
    run_unordered(churn_once, await_emptying);
}

/* ---- Private heaps ---- */

static quarry_heap *heap;

static void use_private_heaps(void) {
    void *block = memset(quarry_heap_calloc(heap, 10, 100), 1, 1000);
    quarry_heap_free(heap, memset(quarry_heap_realloc(heap, block, 3001), 2, 3001));
    memset(quarry_heap_aligned_alloc(heap, 64, 500), 3, 500);
    quarry_heap_reset(heap);
    sma_free(memset(sma_realloc(memset(sma_malloc(100), 1, 100), 300), 2, 300));
}

static void private_heaps(void) {
    heap = quarry_heap_create(NULL, 0, NULL);
    run_unordered(use_private_heaps, use_private_heaps);
    quarry_heap_destroy(heap);
}

/* ---- Labels ---- */

static void use_a_label(void) {
    char *name = strdup("tenant");
    quarry_set_label(name);
    free(name);
    void *block = malloc(100);
    REQUIRE(strcmp(quarry_set_label(NULL), "tenant") == 0);
    block = realloc(block, 5000);
    REQUIRE_EQUAL(quarry_label_bytes("tenant"), 5000);
    free(block);
}

static void labels(void) {
    run_unordered(use_a_label, use_a_label);
    REQUIRE_EQUAL(quarry_label_bytes("tenant"), 0);
}

int main(int argc, char **argv) {
    static const scenario all[] = {
        SCENARIO(whole_family),  SCENARIO(blocks_of_libc), SCENARIO(reuse),
        SCENARIO(thread_exit),   SCENARIO(forking),        SCENARIO(housekeeping),
        SCENARIO(private_heaps), SCENARIO(same_block),     SCENARIO(labels),
    };
    return run_named(argv[argc - 1], all, COUNT_OF(all));
}
