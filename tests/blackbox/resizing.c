/* realloc and reallocarray keep every byte, whether they succeed or fail. */
#include "harness/blackbox.h"

/* A period that divides no block size, so that bytes copied to the wrong place show. */
enum { PATTERN_PERIOD = 251 };

static size_t write_pattern(unsigned char *block) {
    size_t usable = malloc_usable_size(served(block));
    for (size_t i = 0; i < usable; i++) block[i] = i % PATTERN_PERIOD;
    return usable;
}

static void require_pattern(unsigned char *block, size_t size) {
    REQUIRE_AT_LEAST(malloc_usable_size(served(block)), size);
    for (size_t i = 0; i < size; i++)
        if (block[i] != i % PATTERN_PERIOD) FAIL("byte %zu of %zu is lost", i, size);
}

/* With a neighbour in the way, and without. */
static void every_usable_byte_survives(void) {
    static const size_t targets[] = {1, 100, 1100, 40 * KIB, 700 * KIB, 2 * MIB, 9 * MIB};
    for (size_t i = 0; i < 2 * COUNT_OF(targets); i++) {
        unsigned char *block = malloc(given->size);
        void *neighbour = i % 2 ? filled(given->size) : NULL;
        size_t usable = write_pattern(block), target = targets[i / 2];
        block = realloc(block, target);
        require_pattern(block, usable < target ? usable : target);
        REQUIRE_AT_LEAST(malloc_usable_size(block), target);
        REQUIRE(!neighbour || holds_only(neighbour, FILLER, given->size));
        free(block);
        free(neighbour);
    }
}

static void growing_just_past_the_usable_size_keeps_it(void) {
    unsigned char *block = malloc(given->size);
    for (int step = 0; step < 12; step++) {
        size_t usable = write_pattern(block);
        block = realloc(block, usable + 1);
        require_pattern(block, usable);
        REQUIRE_AT_LEAST(malloc_usable_size(block), usable + 1);
    }
}

static void failure_keeps_the_block(void) {
    static const size_t impossible[] = {SIZE_MAX, SIZE_MAX - 4096, PTRDIFF_MAX, (size_t)1 << 60,
                                        GIB};
    unsigned char *block = malloc(given->size);
    size_t usable = write_pattern(block), live = stats().live;
    REQUIRE_EQUAL(quarry_set_option("limit", "64M"), 0);
    for (size_t i = 0; i < COUNT_OF(impossible); i++) {
        errno = 0;
        if (realloc(block, impossible[i])) FAIL("grew to %zu bytes", impossible[i]);
        REQUIRE_EQUAL(errno, ENOMEM);
        require_pattern(block, usable);
        REQUIRE_EQUAL(stats().live, live);
    }
    free(block);
}

static void size_zero_frees(void) {
    size_t live = stats().live;
    REQUIRE(realloc(filled(given->size), 0) == NULL);
    REQUIRE(reallocarray(filled(given->size), 0, 8) == NULL);
    REQUIRE_EQUAL(stats().live, live);
}

static void reallocarray_multiplies(void) {
    unsigned char *block = reallocarray(NULL, 30, 7);
    REQUIRE_AT_LEAST(write_pattern(block), 30 * 7);
    block = reallocarray(block, 3000, 7);
    require_pattern(block, 30 * 7);
    REQUIRE_AT_LEAST(malloc_usable_size(block), 3000 * 7);
}

static void shrinking_gives_the_rest_up(void) {
    size_t live = stats().live;
    served(realloc(filled(given->size), 100));
    REQUIRE_AT_MOST(stats().live - live, sysconf(_SC_PAGESIZE));
}

static void a_block_is_kept_only_within_an_eighth(void) {
    void *block = filled(given->size);
    size_t usable = malloc_usable_size(block);
    REQUIRE(realloc(block, usable - usable / 9) == block);
    REQUIRE_EQUAL(malloc_usable_size(block), usable);
    REQUIRE_AT_MOST(malloc_usable_size(served(realloc(block, usable / 4 * 3))), usable / 8 * 7);
}

static void a_chunk_is_resized_in_place(void) {
    void *block = filled(4 * BIG_CHUNK_SIZE);
    uintptr_t address = (uintptr_t)block;
    block = realloc(block, BIG_CHUNK_SIZE);
    REQUIRE_EQUAL((uintptr_t)block, address);
    block = realloc(block, 3 * BIG_CHUNK_SIZE);
    REQUIRE_EQUAL((uintptr_t)block, address);
}

/* A copy would have to fault in each page of the new block. */
static void a_mapping_grows_without_a_copy(void) {
    void *block = filled(32 * MIB);
    long faults = process_page_faults();
    block = served(realloc(block, 256 * MIB));
    REQUIRE_AT_MOST(process_page_faults() - faults, 15);
    REQUIRE(holds_only(block, FILLER, 32 * MIB));
}

static const scenario scenarios[] = {
    AT_EVERY_SIZE(every_usable_byte_survives),
    AT_EVERY_SIZE(growing_just_past_the_usable_size_keeps_it),
    AT_EVERY_SIZE(failure_keeps_the_block),
    AT_EVERY_SIZE(size_zero_frees),
    SCENARIO(reallocarray_multiplies),
    AT_EVERY_SIZE(shrinking_gives_the_rest_up),
    SCENARIO(a_block_is_kept_only_within_an_eighth, .size = 800),
    SCENARIO(a_block_is_kept_only_within_an_eighth, .size = CACHED_CHUNK_SIZE),
    SCENARIO(a_block_is_kept_only_within_an_eighth, .size = UNCACHED_CHUNK_SIZE),
    SCENARIO(a_block_is_kept_only_within_an_eighth, .size = MAPPED_SIZE),
    SCENARIO(a_chunk_is_resized_in_place),
    SCENARIO(a_mapping_grows_without_a_copy),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
