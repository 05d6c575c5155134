/* malloc, calloc, free and the sized frees keep glibc's promises. */
#include "harness/blackbox.h"

static void every_size_is_usable_to_its_end(void) {
    for (size_t size = 1; size < 16 * MIB; size += size < 2 * KIB ? 1 : size / 7) {
        void *first = served(malloc(size)), *second = served(malloc(size));
        size_t usable = malloc_usable_size(first);
        REQUIRE_AT_LEAST(usable, size);
        memset(second, 2, malloc_usable_size(second));
        memset(first, 1, usable);
        REQUIRE(holds_only(second, 2, malloc_usable_size(second)));
        free(second);
        REQUIRE(holds_only(first, 1, usable));
        free(first);
    }
}

static void size_zero_gives_distinct_blocks(void) {
    void *blocks[] = {malloc(0),
                      malloc(0),
                      calloc(0, 8),
                      calloc(8, 0),
                      realloc(NULL, 0),
                      memalign(64, 0),
                      aligned_alloc(64, 0),
                      valloc(0),
                      pvalloc(0),
                      reallocarray(NULL, 0, 0)};
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        for (size_t j = 0; j < i; j++) REQUIRE(blocks[i] != blocks[j]);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) free(served(blocks[i]));
}

static void null_is_accepted(void) {
    size_t live = stats().live;
    free(NULL);
    free_sized(NULL, 0);
    free_sized(NULL, SIZE_MAX);
    free_aligned_sized(NULL, 64, 100);
    REQUIRE_EQUAL(malloc_usable_size(NULL), 0);
    REQUIRE_EQUAL(stats().live, live);
}

static void require_out_of_memory(const void *block) {
    REQUIRE(block == NULL);
    REQUIRE_EQUAL(errno, ENOMEM);
    errno = 0;
}

static void require_refused(size_t size) {
    void *untouched = &untouched;
    require_out_of_memory(malloc(size));
    require_out_of_memory(calloc(1, size));
    require_out_of_memory(realloc(NULL, size));
    require_out_of_memory(valloc(size));
    require_out_of_memory(pvalloc(size));
    for (size_t alignment = 8; alignment <= GIB; alignment *= 8) {
        require_out_of_memory(memalign(alignment, size));
        require_out_of_memory(aligned_alloc(alignment, size));
        REQUIRE_EQUAL(posix_memalign(&untouched, alignment, size), ENOMEM);
        REQUIRE(untouched == &untouched);
        errno = 0;
    }
}

/* Each shortfall lets a different piece of rounding or overhead wrap the size round to nothing. */
static void impossible_sizes_fail(void) {
    size_t live = stats().live;
    for (size_t shortfall = 0; shortfall <= 2 * GIB; shortfall += 1 + shortfall / 2) {
        require_refused(SIZE_MAX - shortfall);
        require_refused((size_t)PTRDIFF_MAX - shortfall);
    }
    require_refused((size_t)1 << 60);
    REQUIRE_EQUAL(stats().live, live);
}

static void overflowing_products_fail(void) {
    static const size_t factors[][2] = {{SIZE_MAX, SIZE_MAX},
                                        {SIZE_MAX / 2 + 2, 2},
                                        {(size_t)1 << 32, (size_t)1 << 32},
                                        {3, SIZE_MAX / 3 + 1}};
    void *volatile block = filled(100); /* or the compiler takes it for freed */
    for (size_t i = 0; i < COUNT_OF(factors); i++) {
        require_out_of_memory(calloc(factors[i][0], factors[i][1]));
        require_out_of_memory(reallocarray(NULL, factors[i][0], factors[i][1]));
        require_out_of_memory(reallocarray(block, factors[i][0], factors[i][1]));
    }
    REQUIRE(holds_only(block, FILLER, 100));
}

/* Enough blocks that freeing them overflows the cache and gives memory back. */
static batch many_blocks(void) {
    batch list = batch_of(4 + 8 * MIB / given->size);
    batch_fill(list, given->size);
    return list;
}

static void calloc_zeroes_used_memory(void) {
    batch list = many_blocks();
    for (int round = 0; round < 4; round++) {
        batch_shuffle(list);
        batch_free(list);
        for (size_t i = 0; i < list.count; i++) {
            list.blocks[i] = served(calloc(given->size / 8, 8));
            REQUIRE(holds_only(list.blocks[i], 0, given->size));
            memset(list.blocks[i], FILLER, given->size);
        }
    }
}

static void free_leaves_errno_alone(void) {
    batch list = many_blocks();
    for (size_t i = 0; i < list.count; i++) {
        errno = EDOM;
        if (i % 2)
            free(list.blocks[i]);
        else
            free_sized(list.blocks[i], given->size);
        REQUIRE_EQUAL(errno, EDOM);
    }
}

/* A size that is too large is misuse. One that is too small must do no harm. */
static void sized_frees_release_the_whole_block(void) {
    size_t live = stats().live, size = given->size;
    for (int round = 0; round < 200; round++) {
        free_sized(served(malloc(size)), size);
        free_sized(served(malloc(size)), size / 3);
        free_sized(served(malloc(size)), 0);
        void *block = served(malloc(size));
        free_sized(block, malloc_usable_size(block));
        free_aligned_sized(served(aligned_alloc(256, size)), 256, size);
        free_aligned_sized(served(aligned_alloc(256, size)), 16, 1);
    }
    REQUIRE_EQUAL(stats().live, live);
}

static void both_sets_of_names_are_one_allocator(void) {
    size_t live = stats().live;
    void *block = served(quarry_realloc(malloc(10), given->size));
    REQUIRE_EQUAL(quarry_usable_size(block), malloc_usable_size(block));
    free(block);
    free(served(quarry_malloc(given->size)));
    quarry_free(served(realloc(quarry_calloc(2, 5), given->size)));
    REQUIRE_EQUAL(stats().live, live);
    REQUIRE(strcmp(quarry_version(), QUARRY_VERSION) == 0);
}

static void libc_allocates_from_quarry(void) {
    free(served(strdup("text")));
    free(served(realpath("/", NULL)));
}

static const scenario scenarios[] = {
    SCENARIO(every_size_is_usable_to_its_end),
    SCENARIO(size_zero_gives_distinct_blocks),
    SCENARIO(null_is_accepted),
    SCENARIO(impossible_sizes_fail),
    SCENARIO(overflowing_products_fail),
    AT_EVERY_SIZE(calloc_zeroes_used_memory),
    AT_EVERY_SIZE(free_leaves_errno_alone),
    AT_EVERY_SIZE(sized_frees_release_the_whole_block),
    AT_EVERY_SIZE(both_sets_of_names_are_one_allocator),
    SCENARIO(libc_allocates_from_quarry),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
