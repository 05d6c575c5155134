/* The SMA interface. There is one such heap in a process, so each test runs in a child. */
#include "fixture.h"

#include <quarry/sma.h>

#include "support/child.h"
#include "support/process.h"
#include "support/random.h"
#include "support/thread.h"

#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CHILD_TEST_UNLESS(name, unfit)     \
    static void name##_body(void *unused); \
    TEST(name) {                           \
        if (unfit) skip();                 \
        passes_in_child(name##_body);      \
    }                                      \
    static void name##_body(__attribute__((unused)) void *unused)

#define CHILD_TEST(name) CHILD_TEST_UNLESS(name, false)

/* ThreadSanitizer starts a thread in each child, and then the break is left to libc's malloc. */
#define BREAK_TEST(name) CHILD_TEST_UNLESS(name, SHADOW_MEMORY)

static char *program_break(void) {
    return sbrk(0);
}

BREAK_TEST(every_size_comes_from_the_break_with_bounded_slack) {
    char *start = program_break();
    random_source random = {1};
    size_t moves = 0, count = 400;
    for (size_t i = 0; i < count; i++) {
        int size = i == 100 ? 200 * MB : (int)random_size(&random, 1, MB);
        char *before = program_break(), *block = sma_malloc(size);
        REQUIRE(block > start && block + size <= program_break());
        REQUIRE_AT_MOST(program_break() - (block + size), 128 * KB);
        if (i == 0) REQUIRE_AT_MOST(block - start, getpagesize() + 32);
        moves += program_break() != before;
    }
    REQUIRE(moves > 0 && moves < count / 2);
}

/* Frees a block so that the top has `size` bytes, and returns how many are left below the break. */
static size_t top_after_free(size_t size) {
    char *last = sma_malloc(MB);
    size_t extent = (size_t)(program_break() - last);
    REQUIRE(sma_realloc(last, (int)(extent - size - TAG)) == last);
    return (size_t)(program_break() - last) - (extent - size);
}

BREAK_TEST(the_break_falls_only_past_128_kib) {
    REQUIRE_EQUAL(top_after_free(128 * KB), 128 * KB);
    size_t kept = top_after_free(128 * KB + 16);
    REQUIRE(kept >= 64 * KB && kept < 64 * KB + (size_t)getpagesize());

    char *block = sma_malloc(10 * MB);
    sma_free(block);
    REQUIRE_AT_LEAST(program_break() - block, 64 * KB);
    REQUIRE_AT_MOST(program_break() - block, 64 * KB + getpagesize());
}

CHILD_TEST(the_policies_pick_their_holes) {
    enum { UNIT = 16 * KB };
    char *blocks[32];
    for (size_t i = 0; i < LENGTH(blocks); i++) blocks[i] = sma_malloc(UNIT);
    const size_t freed[] = {31, 30, 29, 28, 27, 25, 20, 19, 10, 9, 8, 5, 4};
    for (size_t i = 0; i < LENGTH(freed); i++) sma_free(blocks[freed[i]]);

    char *from_top = sma_malloc(2 * UNIT); /* worst fit is the default */
    REQUIRE(from_top == blocks[27]);
    sma_free(from_top);

    sma_mallopt(NEXT_FIT);
    REQUIRE(!sma_malloc_error);
    sma_mallopt(3);
    REQUIRE(sma_malloc_error);
    char *three = sma_malloc(3 * UNIT), *two = sma_malloc(2 * UNIT);
    REQUIRE(three == blocks[8] && two == blocks[19]);

    memset(three, 3, 3 * UNIT);
    REQUIRE(sma_realloc(three, 5 * UNIT) == blocks[27] && is_filled(blocks[27], 3 * UNIT, 3));
    REQUIRE(sma_realloc(two, 3 * UNIT) == blocks[8]);

    sma_mallopt(WORST_FIT);
    REQUIRE((char *)sma_malloc(200 * KB) > blocks[31]);
}

CHILD_TEST(bad_requests_set_the_error) {
    char *block = memset(sma_malloc(100), 'a', 100);
    sma_free(NULL);
    REQUIRE(sma_malloc(0) && !sma_realloc(sma_realloc(NULL, 10), 0) && !sma_malloc_error);
    REQUIRE(!sma_malloc(-1) && sma_malloc_error);
    sma_malloc_error = NULL;
    REQUIRE(!sma_realloc(block, INT_MIN) && sma_malloc_error && is_filled(block, 100, 'a'));
    sma_free(block);
}

static void run_out(__attribute__((unused)) void *unused) {
    char *block = memset(sma_malloc(100), 'a', 100);
    REQUIRE(!sma_malloc(INT_MAX) && sma_malloc_error);
    sma_malloc_error = NULL;
    REQUIRE(!sma_realloc(block, INT_MAX) && sma_malloc_error && is_filled(block, 100, 'a'));
    REQUIRE(sma_malloc(100));
}

TEST(exhaustion_sets_the_error) {
    if (SHADOW_MEMORY) skip();
    child_result child = child_call(run_out, NULL, &(child_setup){.data_limit = 256 * MB});
    assert_int_equal(child.status, 0);
}

CHILD_TEST(the_break_is_shared_with_malloc_and_the_program) {
    enum { ROUNDS = 30, SIZE = 150 * KB };
    char *ours[ROUNDS], *mallocs[ROUNDS], *programs[ROUNDS];
    for (int i = 0; i < ROUNDS; i++) {
        ours[i] = memset(sma_malloc(SIZE), i, SIZE);
        REQUIRE_AT_MOST(program_break() - (ours[i] + SIZE), 128 * KB);
        mallocs[i] = memset(malloc(SIZE / 2), i, SIZE / 2);
        programs[i] = memset(sbrk(i + 1), i, (size_t)i + 1);
    }
    long resident = process_resident_bytes();
    for (int i = 0; i < ROUNDS; i++) {
        REQUIRE((uintptr_t)ours[i] % 16 == 0 && is_filled(ours[i], SIZE, i));
        sma_free(ours[i]);
    }
    if (!SHADOW_MEMORY) REQUIRE_AT_LEAST(resident - process_resident_bytes(), ROUNDS * SIZE / 3);
    for (int i = 0; i < ROUNDS; i++) {
        REQUIRE(is_filled(mallocs[i], SIZE / 2, i) && is_filled(programs[i], (size_t)i + 1, i));
        free(mallocs[i]);
    }
    REQUIRE(!quarry_verify());
}

static void *churn(void *index) {
    for (int size = 1; size < 20000; size += 37) {
        char *block = memset(sma_malloc(size), (int)(uintptr_t)index, (size_t)size);
        REQUIRE(!sma_malloc(-1) && is_filled(block, (size_t)size, (int)(uintptr_t)index));
        sma_free(block);
    }
    return NULL;
}

CHILD_TEST(threads_may_race_to_the_first_call) {
    thread_run_many(churn, 4);
}

static void *stay(void *unused) {
    pause();
    return unused;
}

CHILD_TEST(with_threads_the_break_is_left_to_another_malloc) {
#ifdef QUARRY_IS_MALLOC
    const bool may_move = true;
#else
    const bool may_move = false;
#endif
    char *early = sma_malloc(MB);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, stay, NULL) == 0);

    char *before = program_break();
    char *block = memset(sma_malloc(8 * MB), 1, 8 * MB);
    REQUIRE((program_break() > before) == may_move);
    before = program_break();
    sma_free(block);
    sma_free(early);
    REQUIRE((program_break() < before) == may_move);
}

static void print_info(__attribute__((unused)) void *unused) {
    char *first = sma_malloc(1000), *second = sma_malloc(2008), *top = second + 2016;
    sma_free(first);
    size_t top_size = (size_t)(program_break() - top) - TAG;
    printf("%zu %zu\n", 1000 + top_size, top_size);

    quarry_stats before, after;
    char *end = program_break();
    quarry_get_stats(&before, sizeof before);
    sma_mallinfo();
    quarry_get_stats(&after, sizeof after);
    REQUIRE(program_break() == end && after.live == before.live && after.cached == before.cached);
}

TEST(mallinfo_prints_three_figures_in_turn_with_stdout) {
    if (SHADOW_MEMORY) skip(); /* it finds the top by the break */
    child_result child = child_call(print_info, NULL, NULL);
    assert_int_equal(child.status, 0);
    char *rest, expected[256];
    size_t free_bytes = strtoul(child.out, &rest, 10), largest = strtoul(rest, &rest, 10);
    snprintf(expected, sizeof expected,
             "\nTotal number of bytes allocated: 2008\nTotal free space: %zu\n"
             "Size of largest contiguous free space (in bytes): %zu\n",
             free_bytes, largest);
    assert_string_equal(rest, expected);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_comes_from_the_break_with_bounded_slack),
        cmocka_unit_test(the_break_falls_only_past_128_kib),
        cmocka_unit_test(the_policies_pick_their_holes),
        cmocka_unit_test(bad_requests_set_the_error),
        cmocka_unit_test(exhaustion_sets_the_error),
        cmocka_unit_test(the_break_is_shared_with_malloc_and_the_program),
        cmocka_unit_test(threads_may_race_to_the_first_call),
        cmocka_unit_test(with_threads_the_break_is_left_to_another_malloc),
        cmocka_unit_test(mallinfo_prints_three_figures_in_turn_with_stdout),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
