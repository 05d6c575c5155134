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
        REQUIRE_AT_MOST(class_size(k) - size, BLOCK_ALIGNMENT + (size >> MEDIUM_STEPS));
    }
    REQUIRE_EQUAL(class_size(class_of(MEDIUM_MAX, BLOCK_ALIGNMENT)), MEDIUM_MAX);
    REQUIRE_EQUAL(class_of(MEDIUM_MAX + 1, BLOCK_ALIGNMENT), NO_CLASS);
    REQUIRE_EQUAL(class_of(SIZE_MAX, BLOCK_ALIGNMENT), NO_CLASS);
}

/* What a chunk's size and address say of it is all that `free` has to go on. */
static size_class class_by_search(size_t size, uintptr_t block) {
    for (size_class k = SMALL_CLASSES; k < CLASS_COUNT; k++)
        if (chunk_size_for(class_size(k)) == size && block % class_alignment(k) == 0) return k;
    return NO_CLASS;
}

static void a_chunk_belongs_to_the_class_that_it_fits_exactly(void) {
    for (uintptr_t block = MIB + BLOCK_ALIGNMENT; block <= 2 * MIB; block += block - MIB)
        for (size_t size = CHUNK_MIN; size <= 2 * (size_t)MEDIUM_MAX; size += BLOCK_ALIGNMENT)
            REQUIRE_EQUAL(class_of_chunk(chunk_of((void *)block), size),
                          class_by_search(size, block));
    for (size_class k = SMALL_CLASSES; k < CLASS_COUNT; k++)
        REQUIRE_EQUAL(class_of_chunk(chunk_of((void *)MIB), class_footprint(k)), k);
}

/* What every block of the class is aligned to. */
static size_t assured_alignment(size_class k) {
    if (!class_is_small(k)) return class_alignment(k);
    static _Alignas(SLAB_SIZE) char granule[SLAB_SIZE];
    slab *s = slab_of(granule);
    *s = (slab){.capacity = slab_capacity(k), .slot_class = (uint8_t)k};
    REQUIRE(slab_first_slot(s) >= (char *)(s + 1));
    return (size_t)1 << __builtin_ctzll((uintptr_t)slab_first_slot(s) | slot_size(k));
}

static void a_class_honours_the_alignment(void) {
    for (size_t alignment = BLOCK_ALIGNMENT; alignment <= MIB; alignment *= 2) {
        for (size_t size = 0; size <= MEDIUM_MAX; size++) {
            size_class k = class_of(size, alignment);
            bool too_large = alignment > BLOCK_ALIGNMENT && size > COMMON_MAX;
            REQUIRE((k == NO_CLASS) == (too_large || alignment > CLASS_ALIGNMENT_MAX));
            if (k == NO_CLASS) continue;
            REQUIRE(k < CLASS_COUNT && class_size(k) >= size);
            REQUIRE_AT_LEAST(assured_alignment(k), alignment);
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
    SCENARIO(a_chunk_belongs_to_the_class_that_it_fits_exactly),
    SCENARIO(a_class_honours_the_alignment),
    SCENARIO(bins_rise_with_size_one_at_a_time),
};

SCENARIO_MAIN(scenarios, NULL)
