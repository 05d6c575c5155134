/* Each placement picks the hole that it should: in known cases, and against the model. */
#include "model.h"

#include "support/random.h"

/* ---- Known answers ---- */

static char *take_units(quarry_heap *heap, size_t units, size_t unit) {
    return quarry_heap_malloc(heap, units * unit - TAG);
}

/* Room for 20 units: 5, 5, free the first, 7, 3, 5. Returns whether the last found room. */
static bool twenty_units_suffice(quarry_placement placement, size_t unit) {
    quarry_heap *heap = create_with_room(20 * unit, CONFIG(.placement = placement));
    assert_int_equal(stats_of(heap).free, 20 * unit - TAG);
    char *first = take_units(heap, 5, unit);
    assert_ptr_equal(take_units(heap, 5, unit), first + 5 * unit);
    quarry_heap_free(heap, first);
    assert_ptr_equal(take_units(heap, 7, unit), first + 10 * unit);
    assert_ptr_equal(take_units(heap, 3, unit),
                     placement == QUARRY_FIRST_FIT ? first : first + 17 * unit);
    char *last = take_units(heap, 5, unit);
    assert_true(!last || (last == first && stats_of(heap).free == 0));
    verify_and_destroy(heap);
    return last != NULL;
}

TEST(next_fit_succeeds_where_first_fit_fails) {
    for (size_t unit = 16; unit <= 64 * KB; unit *= 4) {
        assert_false(twenty_units_suffice(QUARRY_FIRST_FIT, unit));
        assert_true(twenty_units_suffice(QUARRY_NEXT_FIT, unit));
    }
}

/* Leaves a hole of 2000 bytes and a tail of about 100; says which of them serves 50. */
static bool best_fit_takes_the_tail(quarry_heap *heap) {
    char *hole = take(heap, 2000);
    take(heap, stats_of(heap).largest_free - 160);
    quarry_heap_free(heap, hole);
    bool took_tail = take(heap, 50) != hole;
    verify_and_destroy(heap);
    return took_tail;
}

TEST(a_tail_is_a_hole_but_a_top_is_a_last_resort) {
    quarry_heap_config config = {.placement = QUARRY_BEST_FIT};
    assert_true(best_fit_takes_the_tail(create_with_room(8 * KB, config)));
    assert_false(best_fit_takes_the_tail(create(config)));
}

TEST(a_small_remainder_goes_with_the_block) {
    for (quarry_split split = QUARRY_SPLIT_FRONT; split <= QUARRY_SPLIT_END; split++) {
        quarry_heap *heap = create_with_room(1024, CONFIG(.split = split));
        char *block = take(heap, 1024 - TAG - 32);
        assert_int_equal(walk_to(heap, block).size, 1024 - TAG);
        quarry_heap_free(heap, block);
        assert_ptr_equal(take(heap, 1024 - TAG - 48), block + (split == QUARRY_SPLIT_END ? 48 : 0));
        assert_int_equal(stats_of(heap).free, 48 - TAG);
        verify_and_destroy(heap);
    }
}

TEST(good_fit_finds_the_one_hole_of_its_size_that_fits) {
    quarry_heap *heap = create_with_room(64 * KB, CONFIG(0));
    char *holes[10];
    for (size_t i = 0; i < LENGTH(holes); i++) {
        holes[i] = take(heap, i == 0 ? 4200 : 4100);
        take(heap, 1);
    }
    take(heap, stats_of(heap).free);
    for (size_t i = 0; i < LENGTH(holes); i++) quarry_heap_free(heap, holes[i]);
    assert_ptr_equal(quarry_heap_malloc(heap, stats_of(heap).largest_free), holes[0]);
    verify_and_destroy(heap);
}

/* ---- Against the model ---- */

enum { STEPS = 2500, SLOTS_MAX = 400 };

typedef struct {
    size_t slots;
    bool aligned, switching;
} workload;

static int copy_first(const quarry_heap_block *block, void *copy) {
    *(quarry_heap_block *)copy = *block;
    return 1;
}

static quarry_heap *start_pair(model *m, quarry_heap_config config, size_t slots) {
    quarry_heap *heap =
        config.never_give_back ? create(config) : create_with_room(slots * 400, config);
    quarry_heap_free(heap, take(heap, 1));
    quarry_heap_reset(heap);
    quarry_heap_block whole;
    quarry_heap_walk(heap, copy_first, &whole);
    model_start(m, config, whole);
    return heap;
}

static void *allocate_in_both(quarry_heap *heap, model *m, size_t size, size_t alignment) {
    size_t before = stats_of(heap).size;
    void *block = quarry_heap_aligned_alloc(heap, alignment, size);
    uintptr_t expected =
        model_allocate(m, size, alignment, (uintptr_t)block, stats_of(heap).size - before);
    if ((uintptr_t)block != expected)
        fail_msg("placement %d, split %d, merging %d: %zu bytes at %p, not %p", m->config.placement,
                 m->config.split, m->config.merging, size, block, (void *)expected);
    return block;
}

static void compare(quarry_heap_config config, workload w, uint64_t seed) {
    static model m;
    random_source random = {seed};
    void *blocks[SLOTS_MAX] = {0};
    quarry_heap *heap = start_pair(&m, config, w.slots);
    for (int step = 0; step < STEPS; step++) {
        void **slot = &blocks[random_below(&random, w.slots)];
        if (*slot) {
            quarry_heap_free(heap, *slot);
            model_free(&m, (uintptr_t)*slot);
            *slot = NULL;
        } else {
            size_t alignment = w.aligned ? (size_t)16 << random_below(&random, 6) : 16;
            *slot = allocate_in_both(heap, &m, random_size(&random, 8, 4 * KB), alignment);
        }
        if (w.switching && random_below(&random, 50) == 0) {
            m.config.placement = (quarry_placement)random_below(&random, QUARRY_WORST_FIT + 1);
            assert_int_equal(quarry_heap_set_placement(heap, m.config.placement), 0);
        }
    }
    verify_and_destroy(heap);
}

/* Both splits and every merging, in a buffer and in a heap that grows in one piece. */
static void compare_all(quarry_placement placement, workload w) {
    for (unsigned n = 0; n < 12; n++) {
        quarry_heap_config config = {.placement = placement, .split = n % 2, .merging = n / 4};
        if (n & 2) {
            config.source = QUARRY_SOURCE_SBRK;
            config.growth_step = 4 * KB;
            config.never_give_back = true;
        }
        compare(config, w, n + 100 * placement);
    }
}

TEST(each_placement_picks_the_models_hole) {
    for (quarry_placement p = QUARRY_GOOD_FIT; p <= QUARRY_WORST_FIT; p++)
        compare_all(p, (workload){.slots = SLOTS_MAX});
}

/* With few blocks, since the search among very many ill-placed holes is cut short. */
TEST(so_it_does_for_aligned_requests) {
    for (quarry_placement p = QUARRY_FIRST_FIT; p <= QUARRY_WORST_FIT; p++)
        compare_all(p, (workload){.slots = 60, .aligned = true});
}

TEST(so_it_does_when_changed_on_a_live_heap) {
    compare_all(QUARRY_GOOD_FIT, (workload){.slots = SLOTS_MAX, .switching = true});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(next_fit_succeeds_where_first_fit_fails),
        cmocka_unit_test(a_tail_is_a_hole_but_a_top_is_a_last_resort),
        cmocka_unit_test(a_small_remainder_goes_with_the_block),
        cmocka_unit_test(good_fit_finds_the_one_hole_of_its_size_that_fits),
        cmocka_unit_test(each_placement_picks_the_models_hole),
        cmocka_unit_test(so_it_does_for_aligned_requests),
        cmocka_unit_test(so_it_does_when_changed_on_a_live_heap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
