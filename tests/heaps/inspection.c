/* Finding, walking, counting, verifying, the map and the leak report. */
#include "fixture.h"

#include "support/child.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

/* One block in each state. */
typedef struct {
    quarry_heap *heap;
    char *hole, *live, *deferred, *pooled, *of_a_pool;
} sample;

static sample make_sample(const char *name) {
    sample s = {.heap = create_with_room(1024, CONFIG(.name = name, .report_leaks = name != NULL,
                                                      .merging = QUARRY_MERGE_DEFERRED,
                                                      .pool_sizes = {64}))};
    s.hole = take(s.heap, 120);
    s.live = take(s.heap, 200);
    s.deferred = take(s.heap, 104);
    s.pooled = take(s.heap, 64);
    s.of_a_pool = take(s.heap, 10);
    quarry_heap_free(s.heap, s.hole);
    quarry_heap_trim(s.heap);
    quarry_heap_free(s.heap, s.deferred);
    quarry_heap_free(s.heap, s.pooled);
    return s;
}

TEST(find_knows_the_owner_of_every_byte) {
    sample s = make_sample(NULL);
    for (char *address = s.hole - 64; address < s.hole + 1100; address++) {
        char *owner = address >= s.live && address < s.live + 200            ? s.live
                      : address >= s.of_a_pool && address < s.of_a_pool + 72 ? s.of_a_pool
                                                                             : NULL;
        size_t size;
        assert_ptr_equal(quarry_heap_find(s.heap, address, &size), owner);
        assert_int_equal(size, owner == s.live ? 200 : owner ? 72 : 0);
    }
    const void *strangers[] = {NULL, (void *)16, (void *)UINTPTR_MAX, &s, s.heap};
    for (size_t i = 0; i < LENGTH(strangers); i++)
        assert_null(quarry_heap_find(s.heap, strangers[i], NULL));
    verify_and_destroy(s.heap);
}

TEST(find_is_not_fooled_by_a_block_full_of_tags) {
    quarry_heap *heap = create(CONFIG(0));
    char *small[500];
    take_many(heap, small, LENGTH(small), 40);
    char *copy = memcpy(take(heap, 4800), small[0], 4800);
    char *buffer = take(heap, 8 * KB);
    quarry_heap *inner = create(CONFIG(.buffer = buffer, .buffer_size = 8 * KB));
    take_many(inner, small, 100, 40);

    assert_ptr_equal(quarry_heap_find(heap, copy + 4799, NULL), copy);
    assert_ptr_equal(quarry_heap_find(heap, small[50] + 1, NULL), buffer);
    quarry_heap_free(inner, quarry_heap_find(inner, small[50] + 1, NULL));
    assert_int_equal(stats_of(inner).blocks, 99);
    verify_and_destroy(inner);
    verify_and_destroy(heap);
}

TEST(statistics_add_up) {
    sample s = make_sample(NULL);
    quarry_heap_stats stats = stats_of(s.heap);
    quarry_heap_stats expected = {.live = 272,
                                  .free = 120 + 408,
                                  .deferred = 104,
                                  .pooled = 72,
                                  .overhead = 6 * TAG + 32,
                                  .size = 1024 + 32,
                                  .peak_live = 568,
                                  .largest_free = 408,
                                  .blocks = 2,
                                  .holes = 2,
                                  .regions = 1};
    assert_memory_equal(&stats, &expected, sizeof stats);
    verify_and_destroy(s.heap);
}

typedef struct {
    quarry_heap *heap;
    char **blocks;
    size_t next, stride;
} sweep;

/* Frees the block that it is shown, and those that follow within the stride. */
static int free_ahead(const quarry_heap_block *block, void *context) {
    sweep *s = context;
    if (block->state != QUARRY_BLOCK_LIVE) return 0;
    assert_ptr_equal(block->address, s->blocks[s->next]);
    for (size_t i = 0; i < s->stride; i++) quarry_heap_free(s->heap, s->blocks[s->next++]);
    return 0;
}

TEST(a_visitor_may_free) {
    for (size_t stride = 1; stride <= 3; stride++) {
        char *blocks[600];
        sweep s = {create(CONFIG(.source = QUARRY_SOURCE_SBRK)), blocks, 0, stride};
        for (size_t i = 0; i < LENGTH(blocks); i++) {
            if (i % 200 == 0) sbrk(1); /* starts a new region */
            blocks[i] = take(s.heap, 16 * KB);
            if (i > 0) assert_true(blocks[i] > blocks[i - 1]);
        }
        assert_int_equal(stats_of(s.heap).regions, 3);
        assert_int_equal(quarry_heap_walk(s.heap, free_ahead, &s), 0);
        assert_int_equal(s.next, LENGTH(blocks));
        verify_and_destroy(s.heap);
    }
}

TEST(the_verifier_notices_damage) {
    sample s = make_sample(NULL);
    char *victims[] = {s.hole,       s.hole + 8, s.live - 1,   s.live - 9,
                       s.live + 200, s.deferred, s.pooled + 8, s.of_a_pool - 8};
    for (size_t i = 0; i < LENGTH(victims); i++) {
        *victims[i] ^= 0x40;
        assert_non_null(quarry_heap_verify(s.heap));
        *victims[i] ^= 0x40;
        verify(s.heap);
    }
    quarry_heap_destroy(s.heap);
}

static void print_and_destroy(void *heap) {
    REQUIRE_EQUAL(quarry_heap_print_map(heap, STDOUT_FILENO), 0);
    quarry_heap_destroy(heap);
}

static void expect_row(const char **text, char *block, size_t size, const char *rest) {
    char row[128];
    snprintf(row, sizeof row, "\n%-14p %-14p %8zu [%8zu %s\n", (void *)block,
             (void *)(block + size), size, size + TAG, rest);
    const char *found = strstr(*text, row);
    if (!found) fail_msg("no%sin\n%s", row, *text);
    *text = found + 1;
}

TEST(the_map_and_the_leak_report_show_each_block) {
    sample s = make_sample("tenant \033[2J");
    child_result child = child_call(print_and_destroy, s.heap, NULL);
    const char *text = child.out;
    assert_ptr_equal(
        strstr(text, "heap \"tenant ?[2J\": buffer, good fit, front cut, deferred merging\n"),
        text);
    expect_row(&text, s.hole, 120, "free used] [   128] hole");
    expect_row(&text, s.live, 200, "used free]          live");
    expect_row(&text, s.deferred, 104, "used used]          deferred");
    expect_row(&text, s.pooled, 72, "used used]          pooled 64");
    expect_row(&text, s.of_a_pool, 72, "used used]          live 64");
    expect_row(&text, s.of_a_pool + 80, 408, "free used] [   416] hole");

    char expected[256];
    snprintf(
        expected, sizeof expected,
        "pool 64: 1 waiting, newest first\n  %p\ndeferred list: 1 waiting, newest first\n  %p\n",
        (void *)s.pooled, (void *)s.deferred);
    assert_non_null(strstr(text, expected));
    snprintf(expected, sizeof expected,
             "quarry: heap \"tenant ?[2J\": 2 blocks were never freed (272 bytes)\n"
             "quarry:   200 bytes at %p\nquarry:   72 bytes at %p\n",
             (void *)s.live, (void *)s.of_a_pool);
    assert_string_equal(child.err, expected);
    assert_int_equal(quarry_heap_print_map(s.heap, -1), EBADF);

    quarry_heap_reset(s.heap);
    assert_string_equal(child_call(print_and_destroy, s.heap, NULL).err, "");
    verify_and_destroy(s.heap);
}

TEST(leaks_are_reported_only_on_request_and_names_are_cut_whole) {
    quarry_heap *heap = create(CONFIG(.name = "123456789012345678901234567890\xc3\xa9"));
    take(heap, 1);
    child_result child = child_call(print_and_destroy, heap, NULL);
    assert_non_null(strstr(child.out, "\"123456789012345678901234567890\": mmap"));
    assert_non_null(strstr(child.out, " top\n"));
    assert_string_equal(child.err, "");
    verify_and_destroy(heap);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(find_knows_the_owner_of_every_byte),
        cmocka_unit_test(find_is_not_fooled_by_a_block_full_of_tags),
        cmocka_unit_test(statistics_add_up),
        cmocka_unit_test(a_visitor_may_free),
        cmocka_unit_test(the_verifier_notices_damage),
        cmocka_unit_test(the_map_and_the_leak_report_show_each_block),
        cmocka_unit_test(leaks_are_reported_only_on_request_and_names_are_cut_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
