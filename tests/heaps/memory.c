/* Where a heap's memory comes from, and when it goes back. */
#include "fixture.h"

#include "os/memory.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

static size_t system_calls(void) {
    size_t count = 0;
    for (os_call call = 0; call < OS_CALL_KINDS; call++) count += os_call_count(call);
    return count;
}

static bool is_mapped(const void *address) {
    return msync(align_down(address, os_page_size), 1, MS_ASYNC) == 0;
}

static size_t resident_bytes(const char *start, size_t size) {
    span pages = span_align(span_of((char *)start, size), os_page_size);
    size_t resident = 0;
    for (char *page = pages.start; page < pages.end; page += os_page_size) {
        unsigned char state;
        assert_int_equal(mincore(page, os_page_size, &state), 0);
        resident += (state & 1) * os_page_size;
    }
    return resident;
}

TEST(a_buffer_takes_no_system_call) {
    size_t before = system_calls();
    quarry_heap *heap = create_with_room(4 * MB, CONFIG(0));
    quarry_heap_free(heap, quarry_heap_realloc(heap, take(heap, MB), 3 * MB));
    assert_null(quarry_heap_malloc(heap, 5 * MB));
    quarry_heap_trim(heap);
    quarry_heap_reset(heap);
    verify_and_destroy(heap);
    assert_int_equal(system_calls(), before);
}

static void serve_request(quarry_heap *heap) {
    char *block = quarry_heap_calloc(heap, 50, KB);
    assert_true(is_filled(block, 50 * KB, 0));
    memset(block, 1, 50 * KB);
}

TEST(nor_does_a_small_heap_per_request) {
    size_t before = 0;
    for (int request = 0; request < 10; request++) {
        if (request == 1) before = system_calls();
        quarry_heap *heap = create(CONFIG(0));
        serve_request(heap);
        quarry_heap_reset(heap);
        serve_request(heap);
        verify_and_destroy(heap);
    }
    assert_int_equal(system_calls(), before);
}

TEST(destroy_unmaps_all_but_a_few_small_heaps) {
    enum { COUNT = 40 };
    quarry_heap *heaps[COUNT];
    char *blocks[COUNT];
    size_t kept = 0;
    for (size_t i = 0; i < COUNT; i++)
        blocks[i] = take(heaps[i] = create(CONFIG(0)), i % 2 ? 100 : MB);
    for (size_t i = 0; i < COUNT; i++) {
        verify_and_destroy(heaps[i]);
        assert_true(i % 2 || !is_mapped(blocks[i]));
        kept += is_mapped(blocks[i]);
    }
    assert_int_equal(kept, 8);
}

TEST(growth_comes_in_steps_that_merge) {
    for (quarry_source from = QUARRY_SOURCE_MMAP; from <= QUARRY_SOURCE_SBRK; from++) {
        quarry_heap *heap = create(CONFIG(.source = from, .growth_step = MB));
        char *start = align_up(sbrk(0), os_page_size);
        for (size_t i = 0; i < 50; i++) take(heap, 100 * KB);
        assert_int_equal(stats_of(heap).size, 5 * MB);
        if (!SHADOW_MEMORY) assert_int_equal(stats_of(heap).regions, 1);
        assert_int_equal((char *)sbrk(0) > start, from == QUARRY_SOURCE_SBRK);
        verify_and_destroy(heap);
        assert_true((char *)sbrk(0) <= start);
    }
}

TEST(a_limit_is_reached_and_never_passed) {
    quarry_heap *heap =
        create(CONFIG(.source = QUARRY_SOURCE_SBRK, .growth_step = 768 * KB, .limit = MB + 100));
    while (quarry_heap_malloc(heap, 1000)) assert_true(stats_of(heap).size <= MB);
    assert_int_equal(errno, ENOMEM);
    assert_true(stats_of(heap).live > MB / 100 * 99);
    quarry_heap_reset(heap);
    assert_null(quarry_heap_malloc(heap, MB));
    take(heap, MB - 128);
    verify_and_destroy(heap);
}

TEST(the_process_limit_is_for_malloc_alone) {
    assert_int_equal(quarry_set_option("limit", "4M"), 0);
    quarry_heap *heap = create(CONFIG(0));
    take(heap, 16 * MB);
    assert_null(quarry_malloc(16 * MB));
    assert_int_equal(quarry_set_option("limit", "0"), 0);
    verify_and_destroy(heap);
}

TEST(the_trim_threshold_holds_at_its_boundary) {
    quarry_heap *heap = create(CONFIG(.trim_threshold = MB));
    char *block = take(heap, 3 * MB);
    size_t size = stats_of(heap).size, room = size - 32;
    assert_ptr_equal(quarry_heap_realloc(heap, block, room - MB - TAG), block);
    assert_int_equal(stats_of(heap).size, size);
    assert_ptr_equal(quarry_heap_realloc(heap, block, room - MB - TAG - SMALLEST_CHUNK), block);
    assert_int_equal(stats_of(heap).size, size - MB / 2);
    assert_false(is_mapped(block + room - MB / 4));
    quarry_heap_reset(heap);
    assert_int_equal(stats_of(heap).size, MB / 2 + os_page_size);
    verify_and_destroy(heap);
}

TEST(a_large_hole_gives_up_its_pages) {
    quarry_heap *heap = create(CONFIG(.source = QUARRY_SOURCE_SBRK));
    char *block = memset(take(heap, 4 * MB), 1, 4 * MB);
    take(heap, 1);
    quarry_heap_free(heap, block);
    assert_true(resident_bytes(block, 4 * MB) <= 128 * KB);
    assert_ptr_equal(quarry_heap_calloc(heap, 4, MB), block);
    assert_true(resident_bytes(block, 4 * MB) <= 128 * KB);
    assert_true(is_filled(block, 4 * MB, 0));
    verify_and_destroy(heap);
}

TEST(never_means_never) {
    quarry_heap *heap = create(CONFIG(.never_give_back = true));
    char *block = memset(take(heap, 4 * MB), 1, 4 * MB);
    size_t before = system_calls();
    quarry_heap_free(heap, block);
    quarry_heap_trim(heap);
    quarry_heap_reset(heap);
    assert_ptr_equal(take(heap, 4 * MB), block);
    assert_int_equal(system_calls(), before);
    verify_and_destroy(heap);
}

static bool break_fails(os_call call) {
    return call == OS_BREAK;
}

TEST(mmap_stands_in_for_sbrk) {
    quarry_heap *heap = create(CONFIG(.source = QUARRY_SOURCE_SBRK));
    take(heap, 100);
    os_should_fail = break_fails;
    char *mapped = take(heap, MB);
    os_should_fail = NULL;
    assert_true(mapped > (char *)sbrk(0));
    assert_true(take(heap, MB) < (char *)sbrk(0));
    quarry_heap_free(heap, mapped);
    assert_false(is_mapped(mapped));
    verify_and_destroy(heap);
}

static size_t calls_until_failure;

static bool fails_from_then_on(__attribute__((unused)) os_call call) {
    return calls_until_failure == 0 || --calls_until_failure == 0;
}

static void work_through_failures(quarry_heap *heap) {
    char *blocks[8] = {0};
    for (size_t i = 0; i < 3 * LENGTH(blocks); i++) {
        char **slot = &blocks[i * 3 % LENGTH(blocks)];
        assert_true(!*slot || is_filled(*slot, 50 * KB, 1));
        quarry_heap_free(heap, *slot);
        *slot = quarry_heap_calloc(heap, 1 + i % 5, 50 * KB);
        assert_true(!*slot || is_filled(*slot, (1 + i % 5) * 50 * KB, 0));
        if (*slot) memset(*slot, 1, (1 + i % 5) * 50 * KB);
        verify(heap);
    }
    quarry_heap_reset(heap);
}

TEST(any_system_call_may_fail) {
    for (size_t n = 0; n < 40; n++) {
        quarry_heap *heap = create(CONFIG(.source = n % 2));
        calls_until_failure = n / 2;
        os_should_fail = fails_from_then_on;
        work_through_failures(heap);
        os_should_fail = NULL;
        take(heap, 2 * MB);
        verify_and_destroy(heap);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_takes_no_system_call),
        cmocka_unit_test(nor_does_a_small_heap_per_request),
        cmocka_unit_test(destroy_unmaps_all_but_a_few_small_heaps),
        cmocka_unit_test(growth_comes_in_steps_that_merge),
        cmocka_unit_test(a_limit_is_reached_and_never_passed),
        cmocka_unit_test(the_process_limit_is_for_malloc_alone),
        cmocka_unit_test(the_trim_threshold_holds_at_its_boundary),
        cmocka_unit_test(a_large_hole_gives_up_its_pages),
        cmocka_unit_test(never_means_never),
        cmocka_unit_test(mmap_stands_in_for_sbrk),
        cmocka_unit_test(any_system_call_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
