/* Quarry works before any constructor has run, its own and libc's included. */
#include "harness/blackbox.h"

#include <stdio.h>

static void first_malloc(void) {
    served(malloc(given->size));
}

static void first_calloc(void) {
    REQUIRE(holds_only(served(calloc(1, 100)), 0, 100));
}

static void first_realloc(void) {
    served(realloc(NULL, 100));
}

static void first_memalign(void) {
    REQUIRE_EQUAL((uintptr_t)served(memalign(4096, 100)) % 4096, 0);
}

static void first_pvalloc(void) {
    REQUIRE_AT_LEAST(malloc_usable_size(served(pvalloc(1))), 4096);
}

static void first_free(void) {
    free(NULL);
}

static void first_free_sized(void) {
    free_sized(NULL, 8);
}

static void first_usable_size(void) {
    REQUIRE_EQUAL(malloc_usable_size(NULL), 0);
}

static void first_malloc_trim(void) {
    REQUIRE_EQUAL(malloc_trim(0), 0);
}

static void first_mallopt(void) {
    REQUIRE_EQUAL(mallopt(M_ARENA_MAX, 3), 1);
}

static void first_mallinfo2(void) {
    REQUIRE_EQUAL(mallinfo2().uordblks, 0);
}

static void first_malloc_info(void) {
    REQUIRE_EQUAL(malloc_info(0, stdout), 0);
}

static void first_owns(void) {
    REQUIRE(!quarry_owns(&given));
}

static void first_get_stats(void) {
    REQUIRE_EQUAL(stats().live, 0);
}

static void first_get_option(void) {
    REQUIRE_EQUAL(option("trim_threshold"), 128 * KIB);
}

static void first_verify(void) {
    REQUIRE(quarry_verify() == NULL);
}

/* libc allocates for the 33rd handler with its own lock held, and for the value of the 33rd key,
 * which Quarry's key will then be beyond. */
static void first_inside_atexit(void) {
    pthread_key_t key;
    for (int i = 0; i < 40; i++) REQUIRE_EQUAL(pthread_key_create(&key, free), 0);
    for (int i = 0; i < 100; i++) REQUIRE_EQUAL(atexit(exercise_heap), 0);
    REQUIRE_AT_LEAST(stats().live, 1);
}

static void first_inside_setspecific(void) {
    pthread_key_t key;
    for (int i = 0; i < 40; i++) REQUIRE_EQUAL(pthread_key_create(&key, NULL), 0);
    REQUIRE_EQUAL(pthread_setspecific(key, &given), 0);
    REQUIRE_AT_LEAST(stats().live, 1);
    REQUIRE(pthread_getspecific(key) == &given);
}

#define FIRST(...) SCENARIO(__VA_ARGS__, OPTIONS("limit=900M"))

static const scenario scenarios[] = {
    FIRST(first_malloc, .size = SLOT_SIZE),
    FIRST(first_malloc, .size = BIG_CHUNK_SIZE),
    FIRST(first_malloc, .size = MAPPED_SIZE),
    FIRST(first_calloc),
    FIRST(first_realloc),
    FIRST(first_memalign),
    FIRST(first_pvalloc),
    FIRST(first_free),
    FIRST(first_free_sized),
    FIRST(first_usable_size),
    FIRST(first_malloc_trim),
    FIRST(first_mallopt),
    FIRST(first_mallinfo2),
    FIRST(first_malloc_info),
    FIRST(first_owns),
    FIRST(first_get_stats),
    FIRST(first_get_option),
    FIRST(first_verify),
    FIRST(quarry_thread_idle),
    FIRST(first_inside_atexit),
    FIRST(first_inside_setspecific),
};

static void play_early(int argc, char **argv, char **environment) {
    (void)environment;
    if (argc > 1) scenario_main(argv, scenarios, COUNT_OF(scenarios), require_sound_heap);
}

__attribute__((section(".preinit_array"), used)) static __typeof__(&play_early) hook = play_early;

/* An early start must not cost the settings, nor the flush of a thread's cache at its exit. */
static void require_normal_life(void) {
    REQUIRE(given != NULL);
    REQUIRE_EQUAL(option("limit"), 900 * MIB);
    exercise_heap();
    thread_run_many(exercise_heap_in_thread, 4);
    REQUIRE_EQUAL(stats().threads, 1);
    require_in_forked_child(exercise_heap);
    require_sound_heap();
}

int main(int argc, char **argv) {
    if (argc == 1) return scenario_main(argv, scenarios, COUNT_OF(scenarios), NULL);
    require_normal_life();
}
