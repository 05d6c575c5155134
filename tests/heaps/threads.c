/* Heaps shared by threads, and across fork. */
#include "fixture.h"

#include "support/random.h"
#include "support/thread.h"

#include <stdatomic.h>

enum { THREADS = 4, SLOTS = 64, STEPS = 2000, FORKS = 40 };

static quarry_heap *shared;
static _Atomic(size_t *) slots[SLOTS];
static atomic_bool stop;

/* A block starts with its size, and the rest is filled with that size's low byte. */
static size_t *stamp(size_t *block, size_t size) {
    REQUIRE(block);
    memset(block, (int)size, size);
    *block = size;
    return block;
}

static void check_and_free(size_t *block) {
    if (!block) return;
    REQUIRE(is_filled(block + 1, *block - sizeof *block, (int)*block));
    REQUIRE(quarry_heap_find(shared, (char *)block + *block - 1, NULL) == block);
    quarry_heap_free(shared, block);
}

static int check_order(const quarry_heap_block *block, void *context) {
    uintptr_t *last_end = context;
    REQUIRE((uintptr_t)block->address > *last_end);
    *last_end = (uintptr_t)block->address + block->size;
    return 0;
}

static void meddle(random_source *random) {
    REQUIRE_EQUAL(quarry_heap_walk(shared, check_order, &(uintptr_t){0}), 0);
    quarry_heap_set_placement(shared, random_below(random, QUARRY_WORST_FIT + 1));
    quarry_heap_trim(shared);
    verify(shared);
    quarry_heap *own = create(CONFIG(0));
    take(own, 100);
    quarry_heap_destroy(own);
}

static void swap_one(random_source *random) {
    size_t size = random_size(random, sizeof(size_t), 8 * KB);
    size_t *block = quarry_heap_calloc(shared, 1, size / 2);
    block = stamp(quarry_heap_realloc(shared, block, size), size);
    check_and_free(atomic_exchange(&slots[random_below(random, SLOTS)], block));
    if (random_below(random, 100) == 0) meddle(random);
}

static void *swap_many(void *seed) {
    random_source random = {(uintptr_t)seed};
    for (int i = 0; i < STEPS; i++) swap_one(&random);
    return NULL;
}

static void finish_shared(void) {
    for (size_t i = 0; i < SLOTS; i++) check_and_free(atomic_exchange(&slots[i], NULL));
    assert_int_equal(stats_of(shared).blocks, 0);
    verify_and_destroy(shared);
}

TEST(threads_free_each_others_blocks) {
    for (unsigned n = 0; n < 6; n++) {
        quarry_heap_config config = {.merging = n / 2, .split = n % 2, .pool_sizes = {n % 2 * 64}};
        shared = n % 3 ? create(config) : create_with_room(4 * MB, config);
        thread_run_many(swap_many, THREADS);
        finish_shared();
    }
}

static void *swap_until_stopped(void *seed) {
    random_source random = {(uintptr_t)seed};
    while (!stop) swap_one(&random);
    return NULL;
}

static void use_after_fork(__attribute__((unused)) void *unused) {
    take(shared, 100);
    verify_and_destroy(shared);
    verify_and_destroy(create(CONFIG(0)));
}

TEST(a_busy_heap_survives_fork) {
    shared = create(CONFIG(0));
    pthread_t threads[] = {thread_start(swap_until_stopped, NULL),
                           thread_start(swap_until_stopped, (void *)1)};
    for (int i = 0; i < FORKS; i++) passes_in_child(use_after_fork);
    stop = true;
    for (size_t i = 0; i < LENGTH(threads); i++) thread_join(threads[i]);
    finish_shared();
}

TEST(a_buffer_dropped_with_its_heap_leaves_nothing_dangling) {
    char buffer[4 * KB];
    for (int i = 0; i < 3; i++) {
        take(create(CONFIG(.buffer = buffer, .buffer_size = sizeof buffer)), 100);
        memset(buffer, 0xFF, sizeof buffer);
    }
    shared = create(CONFIG(0));
    passes_in_child(use_after_fork);
    verify_and_destroy(shared);
    assert_true(is_filled(buffer, sizeof buffer, 0xFF));
}

TEST(thousands_of_heaps_live_at_once) {
    enum { COUNT = 2500 };
    static quarry_heap *heaps[COUNT];
    for (size_t i = 0; i < COUNT; i++) take(heaps[i] = create(CONFIG(0)), 100);
    shared = heaps[COUNT - 1];
    passes_in_child(use_after_fork);
    for (size_t i = 0; i < COUNT; i++) verify_and_destroy(heaps[i]);
    assert_null(quarry_verify());
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_free_each_others_blocks),
        cmocka_unit_test(a_busy_heap_survives_fork),
        cmocka_unit_test(a_buffer_dropped_with_its_heap_leaves_nothing_dangling),
        cmocka_unit_test(thousands_of_heaps_live_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
