/* Freed blocks that wait: on the deferred list, and in pools. */
#include "fixture.h"

enum { COUNT = 100, SIZE = 256 - TAG, ROOM = COUNT * 256 };

static quarry_heap *filled_and_freed(quarry_heap_config config, char **blocks) {
    quarry_heap *heap = create_with_room(ROOM, config);
    take_many(heap, blocks, COUNT, SIZE);
    for (size_t i = 0; i < COUNT; i++) quarry_heap_free(heap, blocks[i]);
    return heap;
}

TEST(deferred_blocks_merge_only_when_nothing_fits) {
    char *blocks[COUNT];
    quarry_heap *heap = filled_and_freed(CONFIG(.merging = QUARRY_MERGE_DEFERRED), blocks);
    assert_int_equal(stats_of(heap).deferred, COUNT * SIZE);
    assert_ptr_equal(take(heap, 100), blocks[COUNT - 1]);
    assert_ptr_equal(take(heap, 200), blocks[COUNT - 2]);
    assert_ptr_equal(take(heap, 100), blocks[COUNT - 1] + 112);
    assert_int_equal(stats_of(heap).holes, 0);

    assert_ptr_equal(take(heap, 2 * SIZE), blocks[0]);
    assert_int_equal(stats_of(heap).deferred, 0);
    verify_and_destroy(heap);
}

TEST(a_sweep_comes_before_growth) {
    quarry_heap *heap = create(CONFIG(.merging = QUARRY_MERGE_DEFERRED));
    char *blocks[60];
    take_many(heap, blocks, LENGTH(blocks), KB);
    for (size_t i = 0; i < LENGTH(blocks); i++) quarry_heap_free(heap, blocks[i]);
    assert_ptr_equal(take(heap, 50 * KB), blocks[0]);
    assert_int_equal(stats_of(heap).size, 64 * KB);
    verify_and_destroy(heap);
}

TEST(incremental_merging_does_a_little_in_each_call) {
    char *blocks[COUNT];
    quarry_heap *heap = filled_and_freed(CONFIG(.merging = QUARRY_MERGE_INCREMENTAL), blocks);
    for (size_t waiting = 16; waiting > 0; waiting--) {
        assert_int_equal(stats_of(heap).deferred, waiting * SIZE);
        take(heap, 300);
    }
    assert_int_equal(stats_of(heap).deferred, 0);
    verify_and_destroy(heap);
}

TEST(waiting_blocks_never_make_a_request_fail) {
    quarry_heap_config configs[] = {{.merging = QUARRY_MERGE_DEFERRED},
                                    {.merging = QUARRY_MERGE_INCREMENTAL},
                                    {.pool_sizes = {SIZE}}};
    for (size_t i = 0; i < LENGTH(configs); i++) {
        char *blocks[COUNT];
        quarry_heap *heap = filled_and_freed(configs[i], blocks);
        assert_ptr_equal(quarry_heap_malloc(heap, ROOM - TAG), blocks[0]);
        verify_and_destroy(heap);
    }
}

TEST(a_request_goes_to_the_smallest_pool_that_holds_it) {
    quarry_heap *heap = create(CONFIG(.pool_sizes = {1024, 64, 0, 256, 64, 250}));
    const size_t cases[][2] = {{0, 64},     {64, 64},     {65, 256}, {256, 256},
                               {257, 1024}, {1024, 1024}, {1025, 0}};
    for (size_t i = 0; i < LENGTH(cases); i++)
        assert_int_equal(walk_to(heap, take(heap, cases[i][0])).pool_size, cases[i][1]);
    assert_int_equal(walk_to(heap, quarry_heap_aligned_alloc(heap, 128, 64)).pool_size, 0);
    verify_and_destroy(heap);
}

TEST(a_pool_is_last_in_first_out) {
    char *blocks[COUNT];
    quarry_heap *heap = filled_and_freed(CONFIG(.pool_sizes = {SIZE}), blocks);
    assert_int_equal(stats_of(heap).pooled, COUNT * SIZE);
    for (size_t i = COUNT; i-- > 0;) assert_ptr_equal(take(heap, 1 + i), blocks[i]);
    verify_and_destroy(heap);
}

TEST(room_too_small_for_a_pools_block_still_serves_a_request) {
    quarry_heap *heap = create_with_room(512, CONFIG(.pool_sizes = {1024}));
    assert_int_equal(walk_to(heap, take(heap, 100)).pool_size, 0);
    verify_and_destroy(heap);
}

TEST(trim_merges_what_waits_and_gives_it_back) {
    quarry_heap *heap = create(CONFIG(.merging = QUARRY_MERGE_DEFERRED, .pool_sizes = {10 * KB}));
    char *blocks[COUNT];
    for (size_t i = 0; i < COUNT; i++) blocks[i] = take(heap, (i % 2 ? 10 : 20) * KB);
    for (size_t i = 0; i < COUNT; i++) quarry_heap_free(heap, blocks[i]);
    assert_true(stats_of(heap).size > MB);
    quarry_heap_trim(heap);
    assert_true(stats_of(heap).size <= 64 * KB);
    verify_and_destroy(heap);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(deferred_blocks_merge_only_when_nothing_fits),
        cmocka_unit_test(a_sweep_comes_before_growth),
        cmocka_unit_test(incremental_merging_does_a_little_in_each_call),
        cmocka_unit_test(waiting_blocks_never_make_a_request_fail),
        cmocka_unit_test(a_request_goes_to_the_smallest_pool_that_holds_it),
        cmocka_unit_test(a_pool_is_last_in_first_out),
        cmocka_unit_test(room_too_small_for_a_pools_block_still_serves_a_request),
        cmocka_unit_test(trim_merges_what_waits_and_gives_it_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
