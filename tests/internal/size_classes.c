/* The arithmetic of size classes and bins, for every value. */
#include "arena/size_class.h"
#include "arena/slab.h"
#include "harness/scenario.h"
#include "heap/bins.h"

static void each_size_gets_the_smallest_class_that_holds_it(void) {
    for (size_t size = 0; size <= MEDIUM_MAX; size++) {
        size_class k = class_of(size, BLOCK_ALIGNMENT);
        REQUIRE(k < CLASS_COUNT && class_is_small(k) == (size <= SMALL_MAX));
        REQUIRE_AT_LEAST(class_size(k), size);
        if (k > 0) REQUIRE_AT_MOST(class_size(k - 1), size - 1);
        REQUIRE_AT_MOST(class_size(k) - size, BLOCK_ALIGNMENT + (size >> CLASS_STEP_SHIFT));
    }
    REQUIRE_EQUAL(class_size(CLASS_COUNT - 1), MEDIUM_MAX);
    REQUIRE_EQUAL(class_of(MEDIUM_MAX + 1, BLOCK_ALIGNMENT), NO_CLASS);
    REQUIRE_EQUAL(class_of(SIZE_MAX, BLOCK_ALIGNMENT), NO_CLASS);
}

static void each_medium_class_has_one_chunk_size(void) {
    size_class next = SMALL_CLASSES;
    for (size_t size = CHUNK_MIN; size <= 4 * (size_t)MEDIUM_MAX; size += BLOCK_ALIGNMENT) {
        bool belongs = next < CLASS_COUNT && size == chunk_size_for(class_size(next));
        REQUIRE_EQUAL(class_of_chunk(size), belongs ? next : NO_CLASS);
        if (belongs) REQUIRE_EQUAL(class_footprint(next++), size);
    }
    REQUIRE_EQUAL(next, CLASS_COUNT);
}

static void a_small_class_honours_the_alignment(void) {
    static _Alignas(SLAB_SIZE) char granule[SLAB_SIZE];
    slab *s = slab_of(granule);
    for (size_t alignment = BLOCK_ALIGNMENT; alignment <= MIB; alignment *= 2) {
        for (size_t size = 0; size <= SMALL_MAX; size++) {
            size_class k = class_of(size, alignment);
            REQUIRE((k == NO_CLASS) == (alignment > SMALL_MAX));
            if (k == NO_CLASS) continue;
            *s = (slab){.capacity = slab_capacity(k), .slot_class = (uint8_t)k};
            REQUIRE(class_is_small(k) && slot_size(k) >= size && slot_size(k) % alignment == 0);
            REQUIRE(is_aligned(slab_first_slot(s), alignment));
            REQUIRE(slab_first_slot(s) >= (char *)(s + 1));
        }
    }
}

/* Every size up to 1 MiB; beyond, both sides of every edge between bins. */
static void bins_rise_with_size_one_at_a_time(void) {
    for (size_t size = CHUNK_MIN; size < CHUNK_LIMIT;) {
        size_t step = (size_t)1 << (floor_log2(size) - BIN_ROW_SHIFT);
        unsigned rise = bin_of(size) - bin_of(size - BLOCK_ALIGNMENT);
        REQUIRE_EQUAL(rise, size % step == 0);
        size += size < MIB ? BLOCK_ALIGNMENT : step;
    }
    REQUIRE_EQUAL(bin_of(CHUNK_LIMIT - BLOCK_ALIGNMENT), BIN_COUNT - 1);
}

static const scenario scenarios[] = {
    SCENARIO(each_size_gets_the_smallest_class_that_holds_it),
    SCENARIO(each_medium_class_has_one_chunk_size),
    SCENARIO(a_small_class_honours_the_alignment),
    SCENARIO(bins_rise_with_size_one_at_a_time),
};

SCENARIO_MAIN(scenarios, NULL)
