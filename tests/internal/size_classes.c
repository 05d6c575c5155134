/* The arithmetic of size classes and buckets, for every value. */
#include "arena/slab.h"
#include "harness/scenario.h"
#include "heap/buckets.h"
#include "map/size_class.h"

static bool is_plain(size_class k) {
    return k != NO_CLASS && (k < FIRST_ALIGNED_CLASS || k >= FIRST_MEDIUM_CLASS);
}

static size_class class_by_search(size_t size) {
    for (size_class k = 0; k < CLASS_COUNT; k++)
        if (is_plain(k) && class_size(k) >= round_up(size, BLOCK_ALIGNMENT)) return k;
    return NO_CLASS;
}

static void each_size_gets_the_smallest_class_that_holds_it(void) {
    for (size_t size = 0; size <= MEDIUM_MAX; size++) {
        size_class k = class_of(size, BLOCK_ALIGNMENT);
        REQUIRE(is_plain(k) && class_has_slabs(k) == (size <= SMALL_MAX));
        REQUIRE_EQUAL(k, class_by_search(size));
        REQUIRE_AT_MOST(class_size(k) - size, BLOCK_ALIGNMENT + size / 8);
    }
    REQUIRE_EQUAL(class_of(MEDIUM_MAX, BLOCK_ALIGNMENT), CLASS_COUNT - 1);
    REQUIRE_EQUAL(class_of(MEDIUM_MAX + 1, BLOCK_ALIGNMENT), NO_CLASS);
    REQUIRE_EQUAL(class_of(SIZE_MAX, BLOCK_ALIGNMENT), NO_CLASS);
}

/* The page map has room for one such block in a KiB. */
static void a_medium_class_fills_a_chunk_of_more_than_a_kib(void) {
    for (size_class k = FIRST_MEDIUM_CLASS; k < CLASS_COUNT; k++) {
        REQUIRE_EQUAL(class_footprint(k), chunk_size_for(class_size(k)));
        REQUIRE_AT_LEAST(class_footprint(k), KIB + 1);
        if (k > FIRST_MEDIUM_CLASS) REQUIRE_AT_LEAST(class_size(k), class_size(k - 1) + 1);
    }
}

/* What every slot of the class is aligned to. */
static size_t assured_alignment(size_class k) {
    slab_layout l = slab_layouts[k];
    return (size_t)1 << __builtin_ctzll(l.size | l.first_slot | class_size(k));
}

/* A chunk is cut to the alignment, and looked at before it is reused; a slot is neither. */
static void a_class_honours_the_alignment(void) {
    for (size_t alignment = BLOCK_ALIGNMENT; alignment <= MIB; alignment *= 2) {
        for (size_t size = 0; size <= MEDIUM_MAX; size++) {
            size_class k = class_of(size, alignment);
            REQUIRE(k != NO_CLASS && k < CLASS_COUNT && class_size(k) >= size);
            if (class_has_slabs(k)) REQUIRE_AT_LEAST(assured_alignment(k), alignment);
        }
        REQUIRE_EQUAL(class_of(MEDIUM_MAX + 1, alignment), NO_CLASS);
    }
    for (size_class k = FIRST_ALIGNED_CLASS; k < FIRST_MEDIUM_CLASS; k++)
        REQUIRE_EQUAL(class_of(class_size(k), assured_alignment(k)), k);
}

/* Every size up to 1 MiB; beyond, both sides of every edge between buckets. */
static void buckets_rise_with_size_one_at_a_time(void) {
    for (size_t size = CHUNK_MIN; size < CHUNK_LIMIT;) {
        size_t step = (size_t)1 << (floor_log2(size) - BUCKET_ROW_SHIFT);
        unsigned rise = bucket_of(size) - bucket_of(size - BLOCK_ALIGNMENT);
        REQUIRE_EQUAL(rise, size % step == 0);
        size += size < MIB ? BLOCK_ALIGNMENT : step;
    }
    REQUIRE_EQUAL(bucket_of(CHUNK_LIMIT - BLOCK_ALIGNMENT), BUCKET_COUNT - 1);
}

static const scenario scenarios[] = {
    SCENARIO(each_size_gets_the_smallest_class_that_holds_it),
    SCENARIO(a_medium_class_fills_a_chunk_of_more_than_a_kib),
    SCENARIO(a_class_honours_the_alignment),
    SCENARIO(buckets_rise_with_size_one_at_a_time),
};

SCENARIO_MAIN(scenarios, NULL)
