/* Each setting does what it says, under Quarry's name for it and under glibc's. */
#include "harness/blackbox.h"
#include "harness/huge.h"

/* A scenario with no environment sets the parameter `count` to `size` through mallopt. */
static void set_up(const char *key) {
    if (!given->setup.environment[0])
        REQUIRE_EQUAL(mallopt((int)given->count, (int)given->size), 1);
    REQUIRE_EQUAL(option(key), given->size);
}

static void *contend(void *unused) {
    for (int i = 0; i < 20000; i++) free(served(malloc(BIG_CHUNK_SIZE)));
    return unused;
}

static void arenas_are_capped(void) {
    set_up("arenas");
    thread_run_many(contend, 12);
    REQUIRE_AT_LEAST(stats().arenas, 1);
    REQUIRE_AT_MOST(stats().arenas, given->size);
}

static void the_cache_is_capped(void) {
    set_up("cache");
    for (int round = 0; round < 300; round++) {
        exercise_heap();
        REQUIRE_AT_MOST(stats().cached, given->size);
    }
}

/* Takes 3 MiB from the break and frees it. Returns how far the break stays up. */
static long break_after_a_burst(void) {
    batch list = batch_of(3 * MIB / BIG_CHUNK_SIZE);
    char *start = sbrk(0);
    batch_fill(list, BIG_CHUNK_SIZE);
    batch_free(list);
    return (char *)sbrk(0) - start;
}

static void the_top_stays_below_the_trim_threshold(void) {
    set_up("trim_threshold");
    long resident = process_resident_bytes();
    REQUIRE_AT_LEAST(break_after_a_burst(), 5 * MIB / 2);
    REQUIRE_AT_LEAST(process_resident_bytes() - resident, 5 * MIB / 2);
}

static void a_trim_keeps_the_top_pad(void) {
    set_up("top_pad");
    long kept = break_after_a_burst();
    REQUIRE_AT_LEAST(kept, given->size - 128 * KIB);
    REQUIRE_AT_MOST(kept, given->size + 256 * KIB);
}

/* As in glibc, a threshold that was asked for does not move with use. */
static void the_mmap_threshold_divides_the_sizes(void) {
    set_up("mmap_threshold");
    for (int round = 0; round < 5; round++) {
        void *below = filled(given->size - 8 * KIB);
        REQUIRE_EQUAL(mallinfo2().hblks, 0);
        void *above = filled(given->size + 8 * KIB);
        REQUIRE_EQUAL(mallinfo2().hblks, 1);
        free(above);
        free(below);
    }
}

static void mappings_are_capped(void) {
    set_up("mmap_max");
    batch_fill(batch_of(6), MAPPED_SIZE);
    REQUIRE_EQUAL(mallinfo2().hblks, given->size);
}

/* Reads freed blocks, which their live neighbours keep mapped. The first 16 bytes are Quarry's,
 * and so are a few words at either end of a chunk that has left the cache. */
static void require_freed_blocks_hold(int byte) {
    enum { RECORDS = 64 };
    static const size_t sizes[] = {SLOT_SIZE, 900, CACHED_CHUNK_SIZE, 40 * KIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        batch list = batch_of(400);
        batch_fill(list, sizes[i]);
        const char *block = list.blocks[300];
        free(list.blocks[300]);
        if (sizes[i] <= KIB)
            REQUIRE(holds_only(block + 16, byte, sizes[i] - 16));
        else
            REQUIRE(holds_only(block + RECORDS, byte, sizes[i] - 2 * RECORDS));
    }
}

static void freed_blocks_are_filled(void) {
    set_up("fill_on_free");
    require_freed_blocks_hold(0xdf);
}

static void filling_can_start_late(void) {
    for (int i = 0; i < 100; i++) exercise_heap();
    REQUIRE_EQUAL(quarry_set_option("fill_on_free", "on"), 0);
    require_freed_blocks_hold(0xdf);
}

static void blocks_are_perturbed(void) {
    set_up("perturb");
    for (size_t size = 24; size < 2 * MAPPED_SIZE; size *= 3)
        for (int round = 0; round < (size < KIB ? 500 : 3); round++) {
            void *fresh = served(malloc(size)), *zeroed = served(calloc(1, size));
            REQUIRE(holds_only(fresh, (int)given->size ^ 0xff, size));
            REQUIRE(holds_only(zeroed, 0, size));
            free(fresh);
            free(zeroed);
        }
    require_freed_blocks_hold((int)given->size);
}

static void only_a_large_heap_gets_huge_pages(void) {
    skip_unless_host_grants_huge_pages();
    set_up("huge_pages");
    batch_fill(batch_of(200), 2500);
    REQUIRE_EQUAL(process_huge_page_bytes(), 0);
    batch_fill(batch_of(40000), 2500);
    REQUIRE_EQUAL(process_huge_page_bytes() > 0, given->size);
}

static void mallopt_refuses_bad_values(void) {
    size_t arenas = option("arenas"), threshold = option("mmap_threshold");
    REQUIRE_EQUAL(mallopt(M_MMAP_THRESHOLD, -5), 0);
    mallopt(M_ARENA_MAX, -5);
    REQUIRE_EQUAL(option("arenas"), arenas);
    REQUIRE_EQUAL(option("mmap_threshold"), threshold);
}

/* The idiom that mallopt(3) gives for switching trimming off. */
static void a_trim_threshold_of_minus_one_means_never(void) {
    if (!given->setup.environment[0]) REQUIRE_EQUAL(mallopt(M_TRIM_THRESHOLD, -1), 1);
    REQUIRE_AT_LEAST(break_after_a_burst(), 5 * MIB / 2);
}

#define BY_EVERY_NAME(body, value, key, variable, parameter)               \
    SCENARIO(body, .size = (value), OPTIONS(key "=" #value)),              \
        SCENARIO(body, .size = (value), ENVIRONMENT(variable "=" #value)), \
        SCENARIO(body, .size = (value), .count = (size_t)(parameter))

static const scenario scenarios[] = {
    BY_EVERY_NAME(arenas_are_capped, 1, "arenas", "MALLOC_ARENA_MAX", M_ARENA_MAX),
    BY_EVERY_NAME(the_top_stays_below_the_trim_threshold, 8000000, "trim_threshold",
                  "MALLOC_TRIM_THRESHOLD_", M_TRIM_THRESHOLD),
    BY_EVERY_NAME(a_trim_keeps_the_top_pad, 1048576, "top_pad", "MALLOC_TOP_PAD_", M_TOP_PAD),
    BY_EVERY_NAME(the_mmap_threshold_divides_the_sizes, 131072, "mmap_threshold",
                  "MALLOC_MMAP_THRESHOLD_", M_MMAP_THRESHOLD),
    BY_EVERY_NAME(mappings_are_capped, 0, "mmap_max", "MALLOC_MMAP_MAX_", M_MMAP_MAX),
    BY_EVERY_NAME(blocks_are_perturbed, 90, "perturb", "MALLOC_PERTURB_", M_PERTURB),
    SCENARIO(arenas_are_capped, .size = 2,
             ENVIRONMENT("QUARRY_OPTIONS=arenas=2", "MALLOC_ARENA_MAX=5")),
    SCENARIO(the_mmap_threshold_divides_the_sizes, .size = 8 * MIB, OPTIONS("mmap_threshold=8M")),
    SCENARIO(mappings_are_capped, .size = 4, OPTIONS("mmap_max=4")),
    SCENARIO(the_cache_is_capped, .size = 0, OPTIONS("cache=0")),
    SCENARIO(the_cache_is_capped, .size = 32 * KIB, OPTIONS("cache=32K")),
    SCENARIO(freed_blocks_are_filled, .size = 1, OPTIONS("fill_on_free=on")),
    SCENARIO(filling_can_start_late),
    SCENARIO(only_a_large_heap_gets_huge_pages, .size = 1, OPTIONS("huge_pages=on")),
    SCENARIO(only_a_large_heap_gets_huge_pages, .size = 0, OPTIONS("huge_pages=off")),
    SCENARIO(mallopt_refuses_bad_values),
    SCENARIO(a_trim_threshold_of_minus_one_means_never),
    SCENARIO(a_trim_threshold_of_minus_one_means_never, ENVIRONMENT("MALLOC_TRIM_THRESHOLD_=-1")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
