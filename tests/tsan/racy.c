/* Each scenario has one race, which must be reported. */
#include "turns.h"

#include <quarry/heap.h>
#include <stdlib.h>

int shared;
static long *block;

/* ---- A race on a global, with some use of the allocator between its two halves ---- */

static step *between;

static void write_before(void) {
    shared = 1;
    between();
}

static void write_after(void) {
    between();
    shared = 2;
}

static void race_around(step *action) {
    between = action;
    run_unordered(write_before, write_after);
}

static void use_every_size(void) {
    void *blocks[200];
    for (size_t size = 16; size <= 4 << 20; size *= 8) {
        size_t count = size < 4096 ? COUNT_OF(blocks) : 2;
        for (size_t i = 0; i < count; i++) blocks[i] = used(calloc(1, size), 16);
        for (size_t i = 0; i < count; i++) free(realloc(blocks[i], 2 * size));
    }
}

static void use_and_trim(void) {
    use_every_size();
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    REQUIRE_EQUAL(quarry_set_option("cache", "1M"), 0);
    quarry_trim();
}

static void *use_and_end(void *unused) {
    use_every_size();
    return unused;
}

static void use_on_another_thread(void) {
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, use_and_end, NULL) == 0);
    pthread_join(thread, NULL);
}

static quarry_heap *heap;

static void use_private_heap(void) {
    quarry_heap_free(heap, quarry_heap_malloc(heap, 100));
}

static void around_allocation(void) {
    race_around(use_every_size);
}

static void around_trims(void) {
    race_around(use_and_trim);
}

static void around_thread_exit(void) {
    race_around(use_on_another_thread);
}

static void around_a_private_heap(void) {
    heap = quarry_heap_create(NULL, 0, NULL);
    race_around(use_private_heap);
}

/* ---- The second thread gets the very block that the first one freed ---- */

static void release_in(void *own) {
    __atomic_store_n((long *)own, 1, __ATOMIC_RELEASE);
}

static void release_in_block(void) {
    shared = 1;
    POKE(block, free_after(release_in));
}

static void acquire_in_block(void) {
    shared = (int)__atomic_load_n((long *)allocate_again(PEEK(block)), __ATOMIC_ACQUIRE);
}

static void around_reuse(void) {
    run_unordered(release_in_block, acquire_in_block);
}

/* ---- Races on a block ---- */

static void allocate_block(void) {
    POKE(block, malloc(1000));
    REQUIRE(quarry_owns(PEEK(block)));
}

static void write_block(void) {
    PEEK(block)[100] = 1;
}

static void free_block(void) {
    free(PEEK(block));
}

static void resize_block(void) {
    POKE(block, realloc(PEEK(block), 990));
}

static void two_writes(void) {
    allocate_block();
    run_unordered(write_block, write_block);
}

static void write_then_free(void) {
    allocate_block();
    run_unordered(write_block, free_block);
}

static void free_then_write(void) {
    allocate_block();
    run_unordered(free_block, write_block);
}

static void write_then_realloc(void) {
    allocate_block();
    run_unordered(write_block, resize_block);
}

static void careless_publication(void) {
    run_unordered(allocate_block, write_block);
}

int main(int argc, char **argv) {
    static const scenario all[] = {
        SCENARIO(around_allocation),     SCENARIO(around_trims),    SCENARIO(around_thread_exit),
        SCENARIO(around_a_private_heap), SCENARIO(around_reuse),    SCENARIO(two_writes),
        SCENARIO(write_then_free),       SCENARIO(free_then_write), SCENARIO(write_then_realloc),
        SCENARIO(careless_publication),
    };
    return run_named(argv[argc - 1], all, COUNT_OF(all));
}
