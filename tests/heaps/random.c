/* Seeded calls of every kind on every combination of policies, with the verifier after each. */
#include "fixture.h"

#include "support/random.h"

#include <errno.h>

enum { SLOTS = 40, STEPS = 250 };

typedef struct {
    char *block;
    size_t size;
    int fill;
} slot;

typedef struct {
    quarry_heap *heap;
    quarry_heap_config config;
    random_source random;
    slot slots[SLOTS];
} trial;

static size_t any_size(trial *t) {
    return random_size(&t->random, 1, random_below(&t->random, 10) ? 2 * KB : 48 * KB);
}

static void adopt(trial *t, slot *s, char *block, size_t size) {
    if (!block) {
        REQUIRE(errno == ENOMEM && (t->config.buffer_size || t->config.limit));
        return;
    }
    REQUIRE_EQUAL((uintptr_t)block % t->config.alignment, 0);
    REQUIRE(quarry_heap_find(t->heap, block + random_below(&t->random, size), &s->size) == block);
    REQUIRE_AT_LEAST(s->size, size);
    s->block = block;
    s->fill = 1 + (int)random_below(&t->random, 255);
    memset(block, s->fill, s->size);
}

static void allocate(trial *t, slot *s) {
    size_t size = any_size(t), alignment = (size_t)1 << random_below(&t->random, 14);
    size_t kind = random_below(&t->random, 4);
    char *block = kind == 0   ? quarry_heap_calloc(t->heap, 1, size)
                  : kind == 1 ? quarry_heap_aligned_alloc(t->heap, alignment, size)
                              : quarry_heap_malloc(t->heap, size);
    REQUIRE(kind != 0 || !block || is_filled(block, size, 0));
    REQUIRE(kind != 1 || (uintptr_t)block % alignment == 0);
    adopt(t, s, block, size);
}

static void resize_or_free(trial *t, slot *s) {
    REQUIRE(is_filled(s->block, s->size, s->fill));
    if (random_below(&t->random, 3)) {
        quarry_heap_free(t->heap, s->block);
        REQUIRE(!quarry_heap_find(t->heap, s->block, NULL));
        *s = (slot){0};
        return;
    }
    size_t size = any_size(t);
    char *block = quarry_heap_realloc(t->heap, s->block, size);
    REQUIRE(block || size > s->size);
    REQUIRE(!block || is_filled(block, size < s->size ? size : s->size, s->fill));
    adopt(t, s, block, size);
}

static int add_up(const quarry_heap_block *block, void *totals) {
    ((size_t *)totals)[block->state] += block->size;
    return 0;
}

static void check_counts(trial *t) {
    size_t live = 0, walked[QUARRY_BLOCK_POOLED + 1] = {0};
    for (slot *s = t->slots; s < t->slots + SLOTS; s++) live += s->size;
    quarry_heap_walk(t->heap, add_up, walked);
    quarry_heap_stats stats = stats_of(t->heap);
    REQUIRE_EQUAL(stats.live, live);
    REQUIRE_EQUAL(walked[QUARRY_BLOCK_LIVE], live);
    REQUIRE_EQUAL(walked[QUARRY_BLOCK_FREE] + walked[QUARRY_BLOCK_TOP], stats.free);
    REQUIRE_EQUAL(walked[QUARRY_BLOCK_DEFERRED], stats.deferred);
    REQUIRE_EQUAL(walked[QUARRY_BLOCK_POOLED], stats.pooled);
    if (t->config.limit) REQUIRE_AT_MOST(stats.size, t->config.limit);
}

static void step(trial *t) {
    size_t dice = random_below(&t->random, 400);
    slot *s = &t->slots[random_below(&t->random, SLOTS)];
    if (dice == 0) {
        quarry_heap_reset(t->heap);
        memset(t->slots, 0, sizeof t->slots);
    } else if (dice == 1) {
        quarry_heap_set_placement(t->heap, random_below(&t->random, QUARRY_WORST_FIT + 1));
    } else if (dice < 5) {
        quarry_heap_trim(t->heap);
    } else if (dice < 20) {
        check_counts(t);
    } else if (s->block) {
        resize_or_free(t, s);
    } else {
        allocate(t, s);
    }
    verify(t->heap);
}

static void finish(trial *t) {
    for (slot *s = t->slots; s < t->slots + SLOTS; s++) {
        REQUIRE(is_filled(s->block, s->size, s->fill));
        quarry_heap_free(t->heap, s->block);
    }
    quarry_heap_trim(t->heap);
    quarry_heap_stats stats = stats_of(t->heap);
    REQUIRE_EQUAL(stats.live + stats.deferred + stats.pooled, 0);
    REQUIRE_EQUAL(stats.holes, stats.regions);
    verify_and_destroy(t->heap);
}

/* Two heaps at a time, so that those on the break get in each other's way. */
static void run_pair(quarry_heap_config config, uint64_t seed) {
    trial pair[2];
    for (size_t i = 0; i < 2; i++) {
        trial *t = &pair[i];
        *t = (trial){.config = config, .random = {2 * seed + i}};
        t->config.single_threaded = i;
        t->config.alignment = i ? (size_t)32 << random_below(&t->random, 9) : 16;
        if (config.buffer) t->config.buffer = (char *)config.buffer + i * MB + seed % 32;
        t->heap = create(t->config);
    }
    for (int n = 0; n < 2 * STEPS; n++) step(&pair[n % 2]);
    finish(&pair[0]);
    finish(&pair[1]);
}

static void run_every_policy(quarry_heap_config config) {
    static uint64_t seed;
    for (config.placement = 0; config.placement <= QUARRY_WORST_FIT; config.placement++)
        for (config.merging = 0; config.merging <= QUARRY_MERGE_INCREMENTAL; config.merging++)
            for (unsigned n = 0; n < 4; n++) {
                config.split = n % 2;
                for (size_t i = 0; i < 4; i++)
                    config.pool_sizes[i] = n & 2 ? (size_t)16 << 2 * i : 0;
                run_pair(config, ++seed);
            }
}

TEST(in_a_buffer) {
    static char buffers[2 * MB];
    run_every_policy(CONFIG(.buffer = buffers, .buffer_size = 70001));
}

TEST(on_mmap) {
    run_every_policy(CONFIG(.growth_step = 1, .trim_threshold = 16 * KB));
}

TEST(on_mmap_with_a_limit) {
    run_every_policy(CONFIG(.limit = 128 * KB, .never_give_back = true));
}

TEST(on_the_break) {
    run_every_policy(
        CONFIG(.source = QUARRY_SOURCE_SBRK, .growth_step = 8 * KB, .trim_threshold = 16 * KB));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(in_a_buffer),
        cmocka_unit_test(on_mmap),
        cmocka_unit_test(on_mmap_with_a_limit),
        cmocka_unit_test(on_the_break),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
