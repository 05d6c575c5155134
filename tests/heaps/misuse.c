/* Each misuse of a private heap ends the program with one line: the call, the fault, the address.
 */
#include "fixture.h"

#include <quarry/sma.h>

#include "support/child.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef QUARRY_IS_MALLOC
#define PLAIN_FREE "free"
static void (*const plain_free)(void *) = free;
#else
#define PLAIN_FREE "quarry_free"
static void (*const plain_free)(void *) = quarry_free;
#endif

static quarry_heap *heap;

static void heap_free(void *block) {
    quarry_heap_free(heap, block);
}

static void heap_realloc(void *block) {
    quarry_heap_realloc(heap, block, 5000);
}

static void heap_malloc(__attribute__((unused)) void *unused) {
    quarry_heap_malloc(heap, 100);
}

static void expect_abort(void (*call)(void *), void *address, const char *message) {
    child_result child = child_call(call, address, NULL);
    char expected[128];
    snprintf(expected, sizeof expected, "quarry: %s at 0x%zx", message, (size_t)address);
    if (child.signal != SIGABRT || !child_is_one_line(child.err) ||
        strncmp(child.err, expected, strlen(expected)) != 0)
        fail_msg("wanted \"%s\", but got signal %d and: %s", expected, child.signal, child.err);
}

TEST(a_block_from_elsewhere) {
    heap = create(CONFIG(0));
    quarry_heap *other = create(CONFIG(0));
    take(heap, 100);
    void *strangers[] = {take(other, 100), quarry_malloc(100), sma_malloc(100), &other, (void *)16};
    for (size_t i = 0; i < LENGTH(strangers); i++) {
        expect_abort(heap_free, strangers[i], "quarry_heap_free: wrong heap");
        expect_abort(heap_realloc, strangers[i], "quarry_heap_realloc: wrong heap");
    }
    expect_abort(sma_free, strangers[0], "sma_free: wrong heap");
    expect_abort(plain_free, strangers[0], PLAIN_FREE ": invalid pointer");
    expect_abort(plain_free, strangers[2], PLAIN_FREE ": invalid pointer");
    verify_and_destroy(other);
    verify_and_destroy(heap);
}

/* The buffer is a cached chunk, a plain one, and a mapping. */
TEST(plain_free_of_a_block_in_a_buffer_from_malloc) {
    for (size_t size = 2 * KB; size <= 128 * MB; size *= 16) {
        void *buffer = quarry_malloc(size);
        heap = create(CONFIG(.buffer = buffer, .buffer_size = size));
        for (size_t alignment = 16; alignment <= size / 8 && alignment <= 16 * KB; alignment *= 4)
            expect_abort(plain_free, quarry_heap_aligned_alloc(heap, alignment, 100),
                         PLAIN_FREE ": invalid pointer");
        verify_and_destroy(heap);
        quarry_free(buffer);
    }
}

TEST(a_block_of_a_heap_within_the_heap) {
    heap = create(CONFIG(0));
    quarry_heap *inner = create(CONFIG(.buffer = take(heap, 4 * KB), .buffer_size = 4 * KB));
    expect_abort(heap_free, take(inner, 100), "quarry_heap_free: invalid pointer");
    verify_and_destroy(inner);
    verify_and_destroy(heap);
}

static void misuse_freed_blocks(quarry_heap_config config) {
    char *blocks[5];
    heap = create(config);
    take_many(heap, blocks, LENGTH(blocks), 100);
    const size_t order[] = {1, 0, 2}; /* alone, merged with the next, and with the previous */
    for (size_t i = 0; i < LENGTH(order); i++) {
        char *block = blocks[order[i]];
        heap_free(block);
        expect_abort(heap_free, block, "quarry_heap_free: double free");
        expect_abort(heap_realloc, block, "quarry_heap_realloc: use of a freed block");
    }
    quarry_heap_reset(heap);
    expect_abort(heap_free, blocks[3], "quarry_heap_free: invalid pointer");

    take_many(heap, blocks, 2, 100);
    heap_free(blocks[0]);
    blocks[0][9] ^= 1;
    expect_abort(heap_malloc, blocks[0], "quarry_heap_malloc: write after free");
    quarry_heap_destroy(heap);
}

TEST(a_freed_block_wherever_it_is) {
    misuse_freed_blocks(CONFIG(0));
    misuse_freed_blocks(CONFIG(.placement = QUARRY_BEST_FIT));
    misuse_freed_blocks(CONFIG(.merging = QUARRY_MERGE_DEFERRED));
    misuse_freed_blocks(CONFIG(.pool_sizes = {128}));
}

TEST(an_interior_pointer_and_an_overrun) {
    heap = create(CONFIG(.pool_sizes = {40}));
    char *block = take(heap, 40), *next = take(heap, 40);
    expect_abort(heap_free, block + 1, "quarry_heap_free: invalid pointer");
    expect_abort(heap_free, block + 16, "quarry_heap_free: invalid pointer");
    memset(block, 'x', 41);
    child_result child = child_call(heap_free, block, NULL);
    assert_non_null(strstr(child.err, "quarry_heap_free: damaged boundary tag"));
    expect_abort(heap_free, next, "quarry_heap_free: invalid pointer");
    quarry_heap_destroy(heap);
}

TEST(a_heap_that_is_none) {
    heap = create_with_room(KB, CONFIG(0));
    quarry_heap_destroy(heap);
    expect_abort(heap_malloc, heap, "quarry_heap_malloc: invalid heap");
    heap = NULL;
    expect_abort(heap_malloc, NULL, "quarry_heap_malloc: invalid heap");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_from_elsewhere),
        cmocka_unit_test(plain_free_of_a_block_in_a_buffer_from_malloc),
        cmocka_unit_test(a_block_of_a_heap_within_the_heap),
        cmocka_unit_test(a_freed_block_wherever_it_is),
        cmocka_unit_test(an_interior_pointer_and_an_overrun),
        cmocka_unit_test(a_heap_that_is_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
