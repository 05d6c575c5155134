/* Configurations: the defaults, the errors, and heaps in buffers of every size and alignment. */
#include "fixture.h"

#include <errno.h>

static _Alignas(4096) char buffer[64 * KB];

TEST(null_and_zeroes_give_the_defaults) {
    const char *error = "stale";
    quarry_heap *heaps[2] = {quarry_heap_create(NULL, 0, NULL),
                             quarry_heap_create(&CONFIG(0), sizeof(quarry_heap_config), &error)};
    assert_null(error);
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(stats_of(heaps[i]).size, 0);
        assert_int_equal((uintptr_t)take(heaps[i], 1) % 16, 0);
        assert_int_equal(stats_of(heaps[i]).size, 64 * KB);
        verify_and_destroy(heaps[i]);
    }
    quarry_heap_destroy(NULL);
}

static void expect_refusal(const void *config, size_t size, const char *field) {
    const char *error = NULL;
    errno = 0;
    assert_null(quarry_heap_create(config, size, &error));
    assert_int_equal(errno, EINVAL);
    if (strncmp(error, field, strlen(field)) != 0 || error[strlen(field)] != ':')
        fail_msg("\"%s\" does not name %s", error, field);
    assert_null(quarry_heap_create(config, size, NULL));
}

TEST(an_error_names_the_field) {
    const struct {
        const char *field;
        quarry_heap_config config;
    } cases[] = {
        {"source", {.source = 2}},
        {"placement", {.placement = 5}},
        {"placement", {.placement = -1}},
        {"split", {.split = 2}},
        {"merging", {.merging = 3}},
        {"alignment", {.alignment = 48}},
        {"alignment", {.alignment = SIZE_MAX / 2 + 1}},
        {"pool_sizes", {.pool_sizes = {64, 0, SIZE_MAX}}},
        {"growth_step", {.growth_step = SIZE_MAX}},
        {"limit", {.limit = 100}},
        {"trim_threshold", {.trim_threshold = MB, .never_give_back = true}},
        {"buffer", {.buffer_size = MB}},
        {"buffer_size", {.buffer = buffer}},
        {"buffer_size", {.buffer = buffer, .buffer_size = 100}},
        {"buffer_size", {.buffer = buffer, .buffer_size = SIZE_MAX}},
        {"buffer_size", {.buffer = buffer, .buffer_size = 4 * KB, .alignment = 4 * KB}},
        {"source", {.buffer = buffer, .buffer_size = 4 * KB, .source = QUARRY_SOURCE_SBRK}},
        {"growth_step", {.buffer = buffer, .buffer_size = 4 * KB, .growth_step = MB}},
        {"limit", {.buffer = buffer, .buffer_size = 4 * KB, .limit = MB}},
        {"trim_threshold", {.buffer = buffer, .buffer_size = 4 * KB, .trim_threshold = MB}},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_refusal(&cases[i].config, sizeof cases[i].config, cases[i].field);
    assert_true(is_filled(buffer, sizeof buffer, 0));
}

TEST(structures_can_grow) {
    struct {
        quarry_heap_config config;
        size_t later;
    } newer = {.later = 1};
    expect_refusal(&newer, sizeof newer, "config_size");
    expect_refusal(&newer, sizeof(void *), "config_size");
    newer.later = 0;
    quarry_heap *heap = quarry_heap_create(&newer.config, sizeof newer, NULL);
    take(heap, 40);

    struct {
        quarry_heap_stats stats;
        size_t later;
    } report = {.stats.free = 7, .later = 7};
    quarry_heap_get_stats(heap, &report.stats, sizeof report.stats.live);
    assert_true(report.stats.live == 40 && report.stats.free == 7);
    quarry_heap_get_stats(heap, &report.stats, sizeof report);
    assert_true(report.stats.blocks == 1 && report.later == 0);
    assert_int_equal(quarry_heap_set_placement(heap, 5), EINVAL);
    verify_and_destroy(heap);
}

TEST(a_buffer_of_the_stated_size_has_exactly_the_room) {
    for (size_t alignment = 16; alignment <= 4 * KB; alignment *= 4)
        for (size_t room = alignment < 64 ? 64 : alignment; room < 40 * KB; room += alignment) {
            quarry_heap_config config = {.buffer = buffer, .alignment = alignment};
            config.buffer_size = quarry_heap_buffer_size(room, alignment);
            quarry_heap *heap = create(config);
            assert_null(quarry_heap_malloc(heap, room - TAG + 1));
            assert_int_equal((uintptr_t)take(heap, room - TAG) % alignment, 0);
            verify_and_destroy(heap);

            config.buffer_size--;
            heap = quarry_heap_create(&config, sizeof config, NULL);
            assert_true(!heap || !quarry_heap_malloc(heap, room - TAG));
            quarry_heap_destroy(heap);
        }
    assert_int_equal(quarry_heap_buffer_size(SIZE_MAX, 0), 0);
    assert_int_equal(quarry_heap_buffer_size(KB, 24), 0);
}

TEST(a_small_buffer_at_any_address_is_used_and_never_overstepped) {
    for (size_t offset = 64; offset < 128; offset++) {
        size_t size = 4 * KB - offset % 19;
        memset(buffer, 'x', 8 * KB);
        quarry_heap *heap = create(CONFIG(.buffer = buffer + offset, .buffer_size = size));
        for (char *block; (block = quarry_heap_malloc(heap, 40));) memset(block, 0, 40);
        assert_int_equal(errno, ENOMEM);
        assert_true(stats_of(heap).blocks * SMALLEST_CHUNK > size * 2 / 3);
        verify_and_destroy(heap);
        assert_true(is_filled(buffer, offset, 'x') && is_filled(buffer + offset + size, KB, 'x'));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(null_and_zeroes_give_the_defaults),
        cmocka_unit_test(an_error_names_the_field),
        cmocka_unit_test(structures_can_grow),
        cmocka_unit_test(a_buffer_of_the_stated_size_has_exactly_the_room),
        cmocka_unit_test(a_small_buffer_at_any_address_is_used_and_never_overstepped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
