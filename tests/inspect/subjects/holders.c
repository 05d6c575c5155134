/* Holds known amounts of memory from known functions. */
#include "modes.h"
#include "support/thread.h"

FRAME void hold_small(void) {
    for (size_t i = 0; i < 64 * MIB / 64; i++) keep(malloc(64));
}

FRAME void hold_medium(void) {
    for (size_t i = 0; i < 128 * MIB / 4096; i++) keep(calloc(1, 4096));
}

FRAME void hold_huge(void) {
    for (size_t i = 0; i < 6; i++) keep(malloc(16 * MIB));
}

FRAME void hold_aligned(void) {
    for (size_t i = 0; i < 64 * MIB / 2048; i++) keep(aligned_alloc(256, 2048));
}

/* One stack with two sizes, which must be scaled apart. */
FRAME void hold_mixed(void) {
    for (size_t i = 0; i < 32 * 8193; i++) keep(malloc(i % 8193 ? 128 : MIB));
}

FRAME void hold_grown(void) {
    for (size_t i = 0; i < 512; i++) {
        void *block = NULL;
        for (size_t size = 16; size <= 128 * KIB; size *= 2) keep(block = realloc(block, size));
    }
}

FRAME void hold_nothing(void) {
    for (size_t i = 0; i < 256 * MIB / 256; i++) {
        void *block = malloc(256);
        keep(block);
        free(block);
    }
}

FRAME void *hold_in_thread(void *unused) {
    for (size_t i = 0; i < 16 * MIB / 512; i++) keep(malloc(512));
    return unused;
}

FRAME void outer(void) {
    hold_small();
    hold_medium();
    keep("a frame");
}

static void many(void) {
    outer();
    hold_huge();
    hold_aligned();
    hold_mixed();
    hold_grown();
    hold_nothing();
    thread_run_many(hold_in_thread, 4);
}

FRAME void *grow_block(void *block, size_t size) {
    keep(block = realloc(block, size));
    return block;
}

/* The cache has blocks of the new size, and live neighbours keep a chunk from growing in place. */
static void moved(void) {
    void *blocks[64];
    for (size_t round = 0; round < 1024; round++) {
        for (size_t i = 0; i < 64; i++) keep(blocks[i] = malloc(2 * KIB));
        for (size_t i = 0; i < 64; i++) blocks[i] = grow_block(blocks[i], 4 * KIB);
        for (size_t i = 0; i < 64; i++) free(blocks[i]);
    }
}

FRAME void leak_one(void) {
    keep(malloc(100));
}

FRAME void leak_three(void) {
    for (volatile int i = 0; i < 3; i++) keep(calloc(1000, 5));
}

FRAME void leak_mapping(void) {
    keep(realloc(malloc(2 * MIB), 5 * MIB));
}

static void none(void) {
    for (size_t size = 1; size < 8 * MIB; size *= 3) free(realloc(malloc(size), 2 * size));
}

static void few(void) {
    none();
    leak_one();
    leak_three();
    leak_mapping();
}

static void late_and_rare(void) {
    hold_nothing();
    hold_small();
    leak_mapping();
}

MODES_MAIN(MODE(many), MODE(moved), MODE(none), MODE(few), MODE(late_and_rare))
