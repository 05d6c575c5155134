/* A block that is used after it was freed stops the program with one clear line. */
#include "harness/misuse.h"

#include <signal.h>

static char *block;

/* Of memory that has gone back to the system, or merged, nothing is left but a guess. */
static void expect_guess(const char *call) {
    expect(call, "invalid pointer", block, "double free");
}

static void expect_freed(const char *call, const char *fault) {
    expect(call, fault, block, "");
    if (given->size == MAPPED_SIZE) expect_guess(call);
}

static void free_block(void) {
    free(block);
}

static void free_again(void) {
    expect_freed("free", "double free");
    free_block();
}

static void double_free_at_once(void) {
    block = victim();
    free_block();
    free_again();
}

/* Nothing is allocated in between, since the block might then rightly be live again. */
static void double_free_much_later(void) {
    batch others = batch_of(given->size < MIB ? 4 * MIB / given->size : 4);
    batch_fill(others, given->size);
    block = victim();
    free_block();
    batch_free(others);
    quarry_thread_idle();
    expect_guess("free");
    free_again();
}

static void double_free_after_all_around_it_is_gone(void) {
    block = victim();
    free_block();
    batch_free(neighbourhood);
    malloc_trim(0);
    expect_guess("free");
    free_again();
}

static void double_free_from_another_thread(void) {
    worker other;
    worker_start(&other);
    block = victim();
    free_block();
    worker_do(&other, free_again);
}

static void warm_up_and_free_block(void) {
    for (int i = 0; i < 500; i++) free(filled(given->size));
    block = filled(given->size);
    size_t cached = stats().cached;
    free_block();
    REQUIRE_AT_LEAST(stats().cached, cached + given->size);
}

static void leave_block_in_a_sleepers_cache(void) {
    static worker sleeper;
    worker_start(&sleeper);
    worker_do(&sleeper, warm_up_and_free_block);
}

static void double_free_from_a_sleepers_cache(void) {
    leave_block_in_a_sleepers_cache();
    free_again();
}

static void realloc_from_a_sleepers_cache(void) {
    leave_block_in_a_sleepers_cache();
    expect_freed("realloc", "use of a freed block");
    served(realloc(block, given->size));
}

static void write_into_a_sleepers_cache_then_trim(void) {
    leave_block_in_a_sleepers_cache();
    block[3] ^= 1;
    expect("malloc_trim", "write after free", block, "");
    malloc_trim(0);
}

static void double_free_after_the_first_thread_exits(void) {
    worker other;
    worker_start(&other);
    block = victim();
    worker_do(&other, free_block);
    worker_stop(&other);
    free_again();
}

static void free_after_realloc_to_nothing(void) {
    block = victim();
    REQUIRE(realloc(block, 0) == NULL);
    free_again();
}

static void realloc_of_a_freed_block(void) {
    block = victim();
    free_block();
    expect_freed("realloc", "use of a freed block");
    served(realloc(block, given->size));
}

/* It does not look into a block of an arena that starts a page, which may be a guard page. */
static void usable_size_of_a_freed_block(void) {
    block = victim();
    while (given->size != MAPPED_SIZE && (uintptr_t)block % (4 * KIB) == 0)
        block = filled(given->size);
    free_block();
    expect_freed("malloc_usable_size", "use of a freed block");
    malloc_usable_size(block);
}

static void write_after_free(size_t offset, size_t length, int byte) {
    block = victim();
    free_block();
    memset(block + offset, byte, length);
}

/* Its size may have moved to slabs, so that no such request reaches the block. Then the write must
 * be noticed when the block merges, which comes before any other way of handing it out. */
static void try_to_reuse_block(void) {
    expect("malloc", "write after free", block, "");
    for (int i = 0; i < 5000; i++) REQUIRE(served(malloc(given->size)) != block);
    expect("free", "write after free", block, "");
    batch_free(neighbourhood);
}

static void write_over_sixteen_freed_bytes(void) {
    write_after_free(0, 16, 'A');
    try_to_reuse_block();
}

static void write_over_the_first_freed_word(void) {
    write_after_free(0, 8, 'A');
    try_to_reuse_block();
}

static void write_over_the_second_freed_word(void) {
    write_after_free(8, 8, 'A');
    try_to_reuse_block();
}

static void zero_sixteen_freed_bytes(void) {
    write_after_free(0, 16, 0);
    try_to_reuse_block();
}

/* The write must not be lost from sight when the block leaves the thread's cache. */
static void write_after_free_then_flush(void) {
    write_after_free(0, 16, 'A');
    expect("quarry_thread_idle", "write after free", block, "");
    quarry_thread_idle();
    try_to_reuse_block();
}

static bool faults(const scenario *played, const child_result *result) {
    (void)played;
    return result->signal == SIGSEGV && !result->out[0];
}

/* The write hides the first free from the second, and the cache's list becomes a loop. */
static void double_free_with_a_write_between(void) {
    char *block = victim();
    expect("malloc_trim", "double free", block, "");
    expect("free", "double free", block, "");
    free(block);
    memset(block, 0, 16);
    free(block);
    malloc_trim(0);
}

#define MISUSE_OF_CACHED(body)                                                \
    MISUSE(body, .size = SLOT_SIZE), MISUSE(body, .size = CACHED_CHUNK_SIZE), \
        MISUSE(body, .size = BIG_CHUNK_SIZE)

static const scenario scenarios[] = {
    MISUSE(double_free_with_a_write_between, .size = 16, .count = 900),
    MISUSE_AT_EVERY_SIZE(double_free_at_once),
    MISUSE_AT_EVERY_SIZE(double_free_much_later),
    MISUSE_AT_EVERY_SIZE(double_free_after_all_around_it_is_gone),
    MISUSE_AT_EVERY_SIZE(double_free_from_another_thread),
    MISUSE_AT_EVERY_SIZE(double_free_after_the_first_thread_exits),
    MISUSE_OF_CACHED(double_free_from_a_sleepers_cache),
    MISUSE_OF_CACHED(realloc_from_a_sleepers_cache),
    MISUSE_OF_CACHED(write_into_a_sleepers_cache_then_trim),
    MISUSE_AT_EVERY_SIZE(free_after_realloc_to_nothing),
    MISUSE_AT_EVERY_SIZE(realloc_of_a_freed_block),
    MISUSE_AT_EVERY_SIZE(usable_size_of_a_freed_block),
    MISUSE_IN_ARENAS(write_over_sixteen_freed_bytes),
    MISUSE_IN_ARENAS(write_over_the_first_freed_word),
    MISUSE_IN_ARENAS(write_over_the_second_freed_word),
    MISUSE_IN_ARENAS(zero_sixteen_freed_bytes),
    MISUSE_IN_ARENAS(write_after_free_then_flush),
    /* A mapping of its own is gone at once, so the kernel catches the write. */
    SCENARIO(write_over_sixteen_freed_bytes, .size = MAPPED_SIZE, .judge = faults),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
