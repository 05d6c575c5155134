/* The edges of allocating, resizing and resetting. */
#include "fixture.h"

#include <errno.h>

static void expect_failure(const void *result, int error) {
    assert_null(result);
    assert_int_equal(errno, error);
    errno = 0;
}

TEST(impossible_requests_lose_nothing) {
    quarry_heap *heap = create(CONFIG(0));
    char *block = memset(take(heap, 100), 'a', 100);
    for (size_t size = SIZE_MAX; size > SIZE_MAX >> 20; size /= 2) {
        expect_failure(quarry_heap_malloc(heap, size), ENOMEM);
        expect_failure(quarry_heap_realloc(heap, block, size), ENOMEM);
        expect_failure(quarry_heap_calloc(heap, size, size), ENOMEM);
        expect_failure(quarry_heap_aligned_alloc(heap, size / 2 + 1, 1), ENOMEM);
    }
    expect_failure(quarry_heap_aligned_alloc(heap, 0, 1), EINVAL);
    expect_failure(quarry_heap_aligned_alloc(heap, 24, 1), EINVAL);
    assert_true(is_filled(block, 100, 'a'));
    verify_and_destroy(heap);
}

TEST(null_and_zero_mean_what_they_do_to_malloc) {
    quarry_heap *heap = create(CONFIG(0));
    assert_ptr_not_equal(take(heap, 0), take(heap, 0));
    errno = EDOM;
    quarry_heap_free(heap, NULL);
    void *block = quarry_heap_realloc(heap, NULL, MB);
    assert_int_equal(stats_of(heap).blocks, 3);
    assert_null(quarry_heap_realloc(heap, block, 0));
    assert_int_equal(stats_of(heap).blocks, 2);
    assert_int_equal(errno, EDOM);
    verify_and_destroy(heap);
}

TEST(every_alignment_holds_for_a_block_and_for_a_heap) {
    for (size_t alignment = 1; alignment <= 64 * MB; alignment *= 2) {
        quarry_heap *plain = create(CONFIG(0)), *aligned = create(CONFIG(.alignment = alignment));
        char *first = take(aligned, 1), *second = take(aligned, 1);
        void *blocks[] = {first, second, quarry_heap_realloc(aligned, first, alignment + 100),
                          quarry_heap_calloc(aligned, 3, 5),
                          quarry_heap_aligned_alloc(plain, alignment, 100)};
        for (size_t i = 0; i < LENGTH(blocks); i++)
            assert_true(blocks[i] && (uintptr_t)blocks[i] % alignment == 0);
        verify_and_destroy(plain);
        verify_and_destroy(aligned);
    }
}

TEST(realloc_stays_put_when_it_can) {
    quarry_heap *heap = create(CONFIG(.source = QUARRY_SOURCE_SBRK));
    char *block = memset(take(heap, 100), 'a', 100);
    assert_ptr_equal(quarry_heap_realloc(heap, block, 5 * MB), block);
    take(heap, 1);
    assert_ptr_equal(quarry_heap_realloc(heap, block, 200), block);
    assert_int_equal(walk_to(heap, block).size, 200);
    assert_ptr_equal(quarry_heap_realloc(heap, block, 5 * MB), block);

    char *moved = quarry_heap_realloc(heap, block, 6 * MB);
    assert_true(moved > block && is_filled(moved, 100, 'a'));
    assert_int_equal(walk_to(heap, block).state, QUARRY_BLOCK_FREE);
    verify_and_destroy(heap);
}

TEST(realloc_in_a_full_buffer_takes_in_a_deferred_neighbour) {
    quarry_heap *heap = create_with_room(4 * KB, CONFIG(.merging = QUARRY_MERGE_DEFERRED));
    char *block = take(heap, 2 * KB - TAG);
    quarry_heap_free(heap, take(heap, 2 * KB - TAG));
    assert_ptr_equal(quarry_heap_realloc(heap, block, 3 * KB), block);
    verify_and_destroy(heap);
}

TEST(reset_leaves_a_buffer_as_new) {
    quarry_heap *heap =
        create_with_room(64 * KB, CONFIG(.placement = QUARRY_NEXT_FIT,
                                         .merging = QUARRY_MERGE_DEFERRED, .pool_sizes = {64}));
    quarry_heap_stats fresh = stats_of(heap);
    char *first = take(heap, 500);
    quarry_heap_free(heap, take(heap, 64));
    quarry_heap_free(heap, take(heap, 500));
    quarry_heap_reset(heap);
    quarry_heap_stats again = stats_of(heap);
    assert_memory_equal(&again, &fresh, sizeof fresh);
    assert_ptr_equal(take(heap, 64), first);
    assert_int_equal(walk_to(heap, first).pool_size, 64);
    verify_and_destroy(heap);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(impossible_requests_lose_nothing),
        cmocka_unit_test(null_and_zero_mean_what_they_do_to_malloc),
        cmocka_unit_test(every_alignment_holds_for_a_block_and_for_a_heap),
        cmocka_unit_test(realloc_stays_put_when_it_can),
        cmocka_unit_test(realloc_in_a_full_buffer_takes_in_a_deferred_neighbour),
        cmocka_unit_test(reset_leaves_a_buffer_as_new),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
