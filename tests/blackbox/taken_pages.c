/* A wrapper of libc hears of every page that leaves a block, and may itself use the heap. */
#include "harness/blackbox.h"
#include "harness/hooks.h"
#include "harness/pins.h"

enum { OLD_BLOCKS = 6, OLD_SIZE = 1200 * KIB, KEPT_BLOCKS = 16 };

static void (*chore)(void);

/* A real wrapper holds a lock here, so it must not be called from within itself. */
static void hear(void *start, size_t size) {
    static bool is_inside;
    REQUIRE(!is_inside);
    is_inside = true;
    pins_forget(start, size);
    if (chore) chore();
    is_inside = false;
}

static void listen_and(void (*action)(void)) {
    chore = action;
    hook_before_taking = hear;
}

static void every_page_is_announced(void) {
    listen_and(NULL);
    pins_exercise_malloc(given->size);
}

static void so_are_those_of_private_heaps(void) {
    listen_and(NULL);
    pins_exercise_private_heaps(given->size);
}

/* Only a request that the kernel refuses makes Quarry unmap the middle of a heap. */
static void so_are_addresses_that_are_given_up(void) {
    batch list = batch_of(100);
    listen_and(NULL);
    for (size_t i = 0; i < list.count; i++)
        list.blocks[i] = pins_add(filled(given->size), given->size);
    batch_free((batch){list.blocks, list.count - 1});
    served(malloc(given->setup.address_limit - 50 * given->size));
    pins_check();
}

/* ---- Wrappers that use the heap ---- */

static void exercise_with(void (*action)(void)) {
    listen_and(action);
    pins_exercise_malloc(given->size);
    pins_exercise_private_heaps(given->size);
    listen_and(NULL);
}

static void allocate_and_free(void) {
    char *note = served(realloc(filled(SLOT_SIZE), BIG_CHUNK_SIZE));
    REQUIRE(holds_only(note, FILLER, SLOT_SIZE));
    free(served(calloc(1, MAPPED_SIZE)));
    free(note);
}

static void the_wrapper_may_allocate_and_free(void) {
    exercise_with(allocate_and_free);
}

static void *kept[KEPT_BLOCKS];

static void replace_oldest_kept_block(void) {
    static size_t turn;
    void **oldest = &kept[turn++ % KEPT_BLOCKS];
    REQUIRE(!*oldest || holds_only(*oldest, FILLER, CACHED_CHUNK_SIZE));
    free(*oldest);
    *oldest = filled(CACHED_CHUNK_SIZE);
}

static void the_wrapper_may_keep_blocks_for_later(void) {
    exercise_with(replace_oldest_kept_block);
    for (size_t i = 0; i < KEPT_BLOCKS; i++) {
        void *block = served(realloc(kept[i], (i + 1) * KIB));
        REQUIRE(holds_only(block, FILLER, KIB));
        free(block);
    }
    malloc_trim(0);
    REQUIRE_EQUAL(stats().direct_blocks, 0);
}

static void *old[OLD_BLOCKS];
static size_t old_count;

static void free_an_old_block(void) {
    if (old_count) free(old[--old_count]);
}

static void the_wrapper_may_free_an_old_big_block(void) {
    while (old_count < OLD_BLOCKS) old[old_count++] = pins_add(filled(OLD_SIZE), OLD_SIZE);
    exercise_with(free_an_old_block);
    malloc_trim(0);
    pins_check();
    REQUIRE_AT_MOST(stats().live, OLD_SIZE / 2);
}

#define IN_ARENAS_AND_MAPPINGS(body)   \
    SCENARIO(body, .size = 200 * KIB), \
        SCENARIO(body, .size = 200 * KIB, OPTIONS("mmap_threshold=64K"))

static const scenario scenarios[] = {
    IN_ARENAS_AND_MAPPINGS(every_page_is_announced),
    SCENARIO(every_page_is_announced, .size = 20 * KIB),
    SCENARIO(every_page_is_announced, .size = MAPPED_SIZE),
    SCENARIO(every_page_is_announced, .size = 300 * KIB, OPTIONS("reserve=0")),
    SCENARIO(every_page_is_announced, .size = 9 * KIB, OPTIONS("guard_interval=1")),
    SCENARIO(so_are_those_of_private_heaps, .size = 200 * KIB),
    SCENARIO(so_are_addresses_that_are_given_up, .size = 600 * KIB, OPTIONS("trim_threshold=never"),
             .setup.address_limit = 200 * MIB),
    IN_ARENAS_AND_MAPPINGS(the_wrapper_may_allocate_and_free),
    IN_ARENAS_AND_MAPPINGS(the_wrapper_may_keep_blocks_for_later),
    IN_ARENAS_AND_MAPPINGS(the_wrapper_may_free_an_old_big_block),
    SCENARIO(the_wrapper_may_free_an_old_big_block, .size = 200 * KIB, OPTIONS("mmap_max=0")),
    SCENARIO(the_wrapper_may_allocate_and_free, .size = 9 * KIB, OPTIONS("guard_interval=1")),
    SCENARIO(the_wrapper_may_keep_blocks_for_later, .size = 9 * KIB, OPTIONS("guard_interval=1")),
    SCENARIO(the_wrapper_may_allocate_and_free, .size = 200 * KIB, OPTIONS("sample_interval=4K")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
