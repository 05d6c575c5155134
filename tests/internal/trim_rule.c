/* The trim rule at its boundary. `count` says whether the arena grows with sbrk. */
#include "arena/arenas.h"
#include "harness/scenario.h"
#include "model/workload.h"

#include <quarry.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define THRESHOLD (128 * KIB)
#define KEPT (64 * KIB)
#define UNCACHED (40 * KIB) /* with cache=0, a chunk that goes straight back to its heap */
#define MAIN_HEAP (&MAIN_ARENA->heap)

enum { ON_MMAP, ON_SBRK };

/* The kernel's word on a page. */
typedef enum page_state { UNMAPPED, ABSENT, RESIDENT } page_state;

static page_state state_of(const char *address) {
    unsigned char resident;
    if (mincore(align_down(address, (size_t)getpagesize()), 1, &resident) != 0) return UNMAPPED;
    return resident & 1 ? RESIDENT : ABSENT;
}

static char *allocate_chunk(size_t size) {
    char *block = quarry_malloc(size - TAG_SIZE);
    REQUIRE(block && chunk_size(chunk_of(block)) == size);
    return memset(block, 1, size - TAG_SIZE);
}

static void choose_source(void) {
    if (given->count == ON_SBRK) main_arena_use_break();
}

/* Returns a block whose freeing will leave exactly so much at the top. */
static char *prepare_top(size_t size) {
    choose_source();
    REQUIRE_EQUAL(setting(SETTING_TRIM_THRESHOLD), THRESHOLD);
    REQUIRE_EQUAL(quarry_set_option("trim_threshold", "1G"), 0);
    quarry_free(allocate_chunk(size + 2 * UNCACHED));
    allocate_chunk(heap_top_size(MAIN_HEAP) - size);
    char *last = allocate_chunk(size - UNCACHED);
    REQUIRE_EQUAL(quarry_set_option("trim_threshold", "128K"), 0);
    REQUIRE_EQUAL(heap_top_size(MAIN_HEAP), UNCACHED);
    REQUIRE((heap_top_end(MAIN_HEAP) == sbrk(0)) == (given->count == ON_SBRK));
    return last;
}

static void at_the_threshold_nothing_goes(void) {
    char *last = prepare_top(THRESHOLD), *end = heap_top_end(MAIN_HEAP), *old_break = sbrk(0);
    quarry_free(last);
    REQUIRE_EQUAL(heap_top_size(MAIN_HEAP), THRESHOLD);
    REQUIRE(heap_top_end(MAIN_HEAP) == end && sbrk(0) == old_break);
    REQUIRE(state_of(end - 1) != UNMAPPED);
    REQUIRE_EQUAL(state_of(last + THRESHOLD - UNCACHED - BLOCK_ALIGNMENT), RESIDENT);
}

/* `size` is how far past. */
static void past_the_threshold_the_excess_goes(void) {
    char *last = prepare_top(THRESHOLD + given->size), *old_end = heap_top_end(MAIN_HEAP);
    char *old_break = sbrk(0);
    quarry_free(last);

    char *end = heap_top_end(MAIN_HEAP);
    REQUIRE(end < old_end);
    REQUIRE_AT_LEAST(heap_top_size(MAIN_HEAP), KEPT);
    REQUIRE_AT_MOST(heap_top_size(MAIN_HEAP), KEPT + MAIN_ARENA->source.alignment);
    REQUIRE(sbrk(0) == (given->count == ON_SBRK ? end : old_break));
    REQUIRE(state_of(end) == UNMAPPED && state_of(old_end - 1) == UNMAPPED);
}

static void under_a_raised_break_the_pages_go(void) {
    char *last = prepare_top(4 * THRESHOLD), *own = memset(sbrk(1), 7, 1);
    quarry_free(last);
    REQUIRE(sbrk(0) == own + 1 && *own == 7);
    REQUIRE_EQUAL(state_of(last + 2 * THRESHOLD), ABSENT);
}

/* Makes a hole with exactly so many bytes in whole pages, and returns the last of them. */
static char *free_in_the_middle(size_t idle) {
    quarry_free(quarry_malloc(UNCACHED)); /* the cache's record comes first */
    char *top = (char *)MAIN_HEAP->top, *page = align_up(top + 2 * UNCACHED, os_page_size);
    allocate_chunk((size_t)(page - top) - sizeof(hole));
    char *block = allocate_chunk(sizeof(hole) + idle + TAG_SIZE);
    allocate_chunk(UNCACHED);
    quarry_free(block);
    return page + idle - 1;
}

/* These two raise the threshold, since a hole of two large pages counts as having none. */
static void a_hole_at_the_threshold_keeps_its_pages(void) {
    REQUIRE_EQUAL(state_of(free_in_the_middle(setting(SETTING_TRIM_THRESHOLD))), RESIDENT);
}

static void a_hole_past_the_threshold_loses_pages(void) {
    size_t threshold = setting(SETTING_TRIM_THRESHOLD);
    REQUIRE_EQUAL(state_of(free_in_the_middle(threshold + os_page_size)), ABSENT);
    REQUIRE_AT_MOST(MAIN_HEAP->idle, threshold / 2);
}

static void a_small_heap_grows_with_little_slack(void) {
    choose_source();
    random_source random = {1};
    for (size_t total = 0, size; total < 4 * MIB; total += size) {
        size = random_size(&random, 1, 200 * KIB);
        REQUIRE(quarry_malloc(size));
        REQUIRE_AT_MOST(heap_top_size(MAIN_HEAP), THRESHOLD + reserve_unearned(MAIN_HEAP->used));
    }
}

static void verify(void) {
    require_no_problem(quarry_verify());
}

/* The bare rule. With a cache, a chunk would be rounded up to its class. */
#define EXACT OPTIONS("cache=0,reserve=0")

static const scenario scenarios[] = {
    SCENARIO(at_the_threshold_nothing_goes, .count = ON_SBRK, EXACT),
    SCENARIO(at_the_threshold_nothing_goes, .count = ON_MMAP, EXACT),
    SCENARIO(past_the_threshold_the_excess_goes, .count = ON_SBRK, .size = BLOCK_ALIGNMENT, EXACT),
    SCENARIO(past_the_threshold_the_excess_goes, .count = ON_MMAP, .size = BLOCK_ALIGNMENT, EXACT),
    SCENARIO(past_the_threshold_the_excess_goes, .count = ON_SBRK, .size = 600 * KIB, EXACT),
    SCENARIO(past_the_threshold_the_excess_goes, .count = ON_MMAP, .size = 600 * KIB, EXACT),
    SCENARIO(under_a_raised_break_the_pages_go, .count = ON_SBRK, EXACT),
    SCENARIO(a_hole_at_the_threshold_keeps_its_pages,
             OPTIONS("cache=0,reserve=0,trim_threshold=384K")),
    SCENARIO(a_hole_past_the_threshold_loses_pages,
             OPTIONS("cache=0,reserve=0,trim_threshold=384K")),
    SCENARIO(a_small_heap_grows_with_little_slack, .count = ON_SBRK),
    SCENARIO(a_small_heap_grows_with_little_slack, .count = ON_MMAP),
    SCENARIO(a_small_heap_grows_with_little_slack, .count = ON_SBRK, EXACT),
};

SCENARIO_MAIN(scenarios, verify)
