/* The ways to make Quarry give up what it would otherwise keep. */
#include "harness/blackbox.h"

#include <signal.h>

enum { RESERVE_BLOCKS = 200, RESERVE_BYTES = RESERVE_BLOCKS * BIG_CHUNK_SIZE };

/* Needs the same memory again and again. Returns the resident bytes that this leaves behind. */
static long earn_reserve(size_t blocks) {
    batch list = batch_of(blocks);
    long resident = process_resident_bytes();
    for (int round = 0; round < 8; round++) {
        batch_fill(list, BIG_CHUNK_SIZE);
        batch_free(list);
    }
    return process_resident_bytes() - resident;
}

static void trim_releases_the_reserve(void) {
    long resident = process_resident_bytes();
    REQUIRE_AT_LEAST(earn_reserve(RESERVE_BLOCKS), RESERVE_BYTES / 2);
    REQUIRE_EQUAL(malloc_trim(0), 1);
    REQUIRE_AT_MOST(process_resident_bytes() - resident, 256 * KIB);
    REQUIRE_EQUAL(malloc_trim(0), 0);
    REQUIRE(!quarry_trim());
}

static void trim_releases_every_whole_page_of_every_hole(void) {
    enum { HOLES = 1000, HOLE_PAGES = 5 };
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    batch list = batch_of(2 * HOLES);
    long resident = process_resident_bytes();
    batch_fill(list, HOLE_PAGES * page);
    batch_free_alternate(list);
    REQUIRE(quarry_trim());
    size_t kept = HOLES * (HOLE_PAGES + 1) * page;
    REQUIRE_AT_MOST(process_resident_bytes() - resident, kept + 512 * KIB);
    for (size_t i = 0; i < list.count; i += 2)
        REQUIRE(holds_only(list.blocks[i], FILLER, HOLE_PAGES * page));
}

static void fill_the_cache(void) {
    void *blocks[40];
    for (int round = 0; round < 30; round++)
        for (size_t size = 32; size <= 4 * KIB; size *= 2) {
            for (size_t i = 0; i < COUNT_OF(blocks); i++) blocks[i] = filled(size);
            for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
        }
}

static void miss_the_cache(void) {
    free(filled(given->size));
}

static void trim_empties_the_cache_of_another_thread(void) {
    static worker other;
    worker_start(&other);
    worker_do(&other, fill_the_cache);
    size_t full = stats().cached;
    REQUIRE_AT_LEAST(full, 64 * KIB);
    malloc_trim(0);
    REQUIRE_EQUAL(stats().cached, 0);
    worker_do(&other, miss_the_cache);
    REQUIRE_AT_MOST(stats().cached, full / 8);
}

static void an_idle_thread_keeps_no_cache(void) {
    fill_the_cache();
    size_t full = stats().cached, live = stats().live;
    REQUIRE_AT_LEAST(full, 64 * KIB);
    quarry_thread_idle();
    REQUIRE_EQUAL(stats().cached, 0);
    REQUIRE_EQUAL(stats().live, live);
    fill_the_cache();
    REQUIRE_AT_LEAST(stats().cached, 64 * KIB);
}

static void the_reserve_stays_within(void) {
    REQUIRE_AT_MOST(earn_reserve(given->count), given->size);
}

/* A container may have less memory than the machine. */
static void by_default_it_may_take_a_sixteenth_of_memory(void) {
    REQUIRE_AT_MOST(option("reserve"), sysconf(_SC_PHYS_PAGES) * getpagesize() / 16);
    if (option("reserve") < 128 * MIB) scenario_skip("this host has little memory");
    REQUIRE_AT_LEAST(earn_reserve(1200), 1200 * BIG_CHUNK_SIZE);
}

static void no_thread_is_started_unasked(void) {
    earn_reserve(RESERVE_BLOCKS);
    REQUIRE_EQUAL(process_thread_count(), 1);
}

/* It is due within about six seconds. The rest is patience with a busy host. */
static void the_background_thread_drains_the_reserve(void) {
    enum { POLL_MICROSECONDS = 50 * 1000, MOST_POLLS = 200 };
    long resident = process_resident_bytes(), reserve = earn_reserve(RESERVE_BLOCKS);
    REQUIRE_AT_LEAST(reserve, RESERVE_BYTES / 4);
    REQUIRE_EQUAL(process_thread_count(), 2);
    for (int polls = 0; process_resident_bytes() - resident > reserve / 3; polls++) {
        REQUIRE_AT_MOST(polls, MOST_POLLS);
        usleep(POLL_MICROSECONDS);
    }
}

static void the_background_thread_works_in_a_forked_child(void) {
    exercise_heap();
    require_in_forked_child(the_background_thread_drains_the_reserve);
}

static void the_background_thread_can_start_late(void) {
    exercise_heap();
    REQUIRE_EQUAL(quarry_set_option("background_thread", "on"), 0);
    REQUIRE_EQUAL(quarry_set_option("background_thread", "on"), 0);
    the_background_thread_drains_the_reserve();
}

/* With the signal blocked here, only a thread of Quarry's could take it, and so end the process. */
static void the_background_thread_takes_no_signals(void) {
    sigset_t signals;
    int taken;
    exercise_heap();
    REQUIRE_EQUAL(process_thread_count(), 2);
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    kill(getpid(), SIGTERM);
    REQUIRE_EQUAL(sigwait(&signals, &taken), 0);
}

static const scenario scenarios[] = {
    SCENARIO(trim_releases_the_reserve),
    SCENARIO(trim_releases_every_whole_page_of_every_hole),
    SCENARIO(trim_empties_the_cache_of_another_thread, .size = 700),
    SCENARIO(trim_empties_the_cache_of_another_thread, .size = BIG_CHUNK_SIZE),
    SCENARIO(an_idle_thread_keeps_no_cache),
    SCENARIO(the_reserve_stays_within, .size = 256 * KIB, .count = 200, OPTIONS("reserve=0")),
    SCENARIO(the_reserve_stays_within, .size = 4352 * KIB, .count = 200, OPTIONS("reserve=4M")),
    SCENARIO(by_default_it_may_take_a_sixteenth_of_memory),
    SCENARIO(no_thread_is_started_unasked),
    SCENARIO(the_background_thread_drains_the_reserve, OPTIONS("background_thread=on")),
    SCENARIO(the_background_thread_works_in_a_forked_child, OPTIONS("background_thread=on")),
    SCENARIO(the_background_thread_can_start_late),
    SCENARIO(the_background_thread_takes_no_signals, OPTIONS("background_thread=on")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
