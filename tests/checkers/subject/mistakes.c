/* Programs with one mistake each. */
#include "subject.h"

#include <sched.h>
#include <unistd.h>

/* A report must come after this line, and so be about the access that follows. */
static void announce(void) {
    REQUIRE(write(STDERR_FILENO, "now\n", 4) == 4);
}

static void bad_read(const char *address) {
    static volatile char sink;
    announce();
    sink = *address;
    (void)sink;
    leave_unchecked();
}

static void bad_write(char *address) {
    announce();
    *address = 1;
    leave_unchecked();
}

static void bad_branch(const char *address) {
    announce();
    if (*address == 1) sched_yield();
    leave_unchecked();
}

/* With live neighbours, in memory that has been used before. */
static char *take_in_a_crowd(size_t size) {
    static void *volatile neighbours[2];
    give(memset(take(size + 64), 0, size + 64));
    neighbours[0] = take(size);
    char *block = take(size);
    neighbours[1] = take(size);
    REQUIRE(neighbours[0] != neighbours[1]);
    return block;
}

/* ---- Out of bounds ---- */

static void overrun(size_t size) {
    bad_write((char *)memset(take_in_a_crowd(size), 1, size) + size);
}

static void underrun(size_t size) {
    bad_read(take_in_a_crowd(size) - 1);
}

static void overrun_zeroed(size_t size) {
    bad_read((char *)take_zeroed(size) + size);
}

static void underrun_aligned(size_t size) {
    bad_write((char *)take_aligned(4096, size) - 1);
}

static void overrun_shrunk(size_t size) {
    bad_write((char *)resize(take(size + 1), size) + size);
}

static void overrun_grown(size_t size) {
    bad_write((char *)memset(resize(take(size / 2), size), 1, size) + size);
}

/* ---- Out of time ---- */

static void use_freed(size_t size) {
    char *block = take_in_a_crowd(size);
    give(block);
    bad_read(block + size / 2);
}

static void use_replaced(size_t size) {
    char *block = take(size);
    give(block);
    take(size);
    bad_write(block);
}

static void use_moved(size_t size) {
    char *block = take_in_a_crowd(size);
    REQUIRE(resize(block, 2 * size + 10000) != block);
    bad_read(block);
}

static void use_after_reset(size_t size) {
    char *block = take(size);
    quarry_heap_reset(heap);
    bad_read(block + size - 1);
}

static void use_after_destroy(size_t size) {
    char *block = take(size);
    quarry_heap_destroy(heap);
    bad_write(block);
}

static void free_twice(size_t size) {
    char *block = take_in_a_crowd(size);
    give(block);
    give(block);
}

/* A visitor is the program's code, though Quarry calls it. */
static int overrun_visited(const quarry_heap_block *block, void *context) {
    (void)context;
    if (block->state == QUARRY_BLOCK_LIVE) bad_write((char *)block->address + block->size);
    return 0;
}

static void overrun_in_walk(size_t size) {
    take(size);
    quarry_heap_walk(heap, overrun_visited, NULL);
}

/* ---- Never written, never freed ---- */

static void use_unwritten(size_t size) {
    bad_branch(take_in_a_crowd(size) + size - 1);
}

static void use_unwritten_growth(size_t size) {
    bad_branch((char *)resize(memset(take_in_a_crowd(size), 0, size), size + 10000) + size);
}

static void use_unwritten_copy(size_t size) {
    bad_branch(resize(take_in_a_crowd(size), size + 10000));
}

static void leak(size_t size) {
    take_in_a_crowd(size);
}

static void leak_through_freed(size_t size) {
    void **holder = (void **)take_in_a_crowd(1000);
    holder[100] = malloc(size);
    give(holder);
}

const scenario mistakes[] = {
    SCENARIO(overrun),
    SCENARIO(underrun),
    SCENARIO(overrun_zeroed),
    SCENARIO(underrun_aligned),
    SCENARIO(overrun_shrunk),
    SCENARIO(overrun_grown),
    SCENARIO(use_freed),
    SCENARIO(use_replaced),
    SCENARIO(use_moved),
    SCENARIO(use_after_reset),
    SCENARIO(use_after_destroy),
    SCENARIO(free_twice),
    SCENARIO(overrun_in_walk),
    SCENARIO(use_unwritten),
    SCENARIO(use_unwritten_growth),
    SCENARIO(use_unwritten_copy),
    SCENARIO(leak),
    SCENARIO(leak_through_freed),
    {0},
};
