/* Rule 10: housekeeping goes in short steps, waits for no lock, and ends. Also the census. */
#include "rules.h"

#include "arena/trim.h"
#include "os/clock.h"
#include "support/thread.h"
#include "tcache/budget.h"
#include "tcache/housekeeping.h"
#include "tcache/registry.h"

enum { LOOKS_PER_STEP = 10, CACHED_BLOCKS = 2048 };

/* The linker puts this in the exact clock's place, so a step is as long on any host. */
uint64_t __wrap_clock_microseconds(void) {
    static uint64_t now;
    return now += STEP_MICROSECONDS / LOOKS_PER_STEP;
}

/* ---- Work for others, of each kind ---- */

static worker sleeper;
static cache *sleepers_cache;

static void fill_cache(void) {
    sleepers_cache = warm_cache();
    set_capacity(SMALL_CLASS, 2 * CACHED_BLOCKS);
    play_round(SMALL, CACHED_BLOCKS);
}

static size_t blocks_cached(void) {
    return cache_total(sleepers_cache).blocks;
}

static void begin_beside_a_full_cache(void) {
    begin();
    worker_start(&sleeper);
    worker_do(&sleeper, fill_cache);
    REQUIRE_AT_LEAST(blocks_cached(), CACHED_BLOCKS);
}

static size_t spare_bytes(void) {
    return trim_spare(MAIN_ARENA);
}

static void earn_a_large_reserve(void) {
    for (size_t i = 0; i < 3; i++) quarry_free(allocate(60 * MIB));
    REQUIRE_AT_LEAST(spare_bytes(), 50 * MIB);
}

static size_t sparse_slabs(void) {
    return excess(MAIN_ARENA->slabs[SMALL_CLASS].count, 1);
}

/* ---- Steps ---- */

static void let_everything_fall_due(void) {
    advance_clock((RECENT_PERIODS + 2) * PERIOD_MS);
}

/* One call a millisecond. Each does at most so much of what is left, and none is left in the end.
 */
static void require_to_go_in_steps(size_t (*left)(void), size_t most) {
    REQUIRE_AT_LEAST(left(), 2 * most);
    let_everything_fall_due();
    for (size_t calls = 0, before; (before = left()); calls++, advance_clock(1)) {
        REQUIRE_AT_MOST(calls, PERIOD_MS / 2);
        make_slow_call();
        REQUIRE_AT_MOST(before - left(), most);
    }
}

static void an_idle_cache_is_emptied_in_steps(void) {
    begin_beside_a_full_cache();
    require_to_go_in_steps(blocks_cached, LOOKS_PER_STEP * BLOCKS_PER_LOOK);
}

static void a_reserve_goes_back_in_steps(void) {
    begin();
    earn_a_large_reserve();
    require_to_go_in_steps(spare_bytes, (LOOKS_PER_STEP + 1) * HUGE_PAGE);
}

static void slabs_dissolve_in_steps(void) {
    begin();
    make_sparse_slabs(SMALL, 4 * MIB);
    require_to_go_in_steps(sparse_slabs, LOOKS_PER_STEP);
}

static void steps_are_a_millisecond_apart_but_make_up_for_silence(void) {
    begin_beside_a_full_cache();
    let_everything_fall_due();
    make_slow_call();
    size_t left = blocks_cached();
    for (size_t i = 0; i < 100; i++) make_slow_call();
    REQUIRE(left > 0 && blocks_cached() == left);

    advance_clock(100);
    for (size_t i = 0; i < 100; i++) make_slow_call();
    REQUIRE_EQUAL(blocks_cached(), 0);
}

/* This thread only hits its cache, once a millisecond. */
static void a_quiet_thread_soon_finishes_a_round(void) {
    begin_beside_a_full_cache();
    let_everything_fall_due();
    cache_a_block(SMALL_MAX);
    REQUIRE_AT_LEAST(blocks_cached(), CACHED_BLOCKS / 2);
    for (size_t i = 0; i < PERIOD_MS / 2; i++, advance_clock(1)) quarry_free(allocate(SMALL_MAX));
    REQUIRE_EQUAL(blocks_cached(), 0);
}

/* ---- Locks ---- */

static worker holder;
static lock *held;

static void take_lock(void) {
    lock_acquire(held);
}

static void release_lock(void) {
    lock_release(held);
}

/* The holder is as good as stopped, so waiting for it would be a deadlock. */
static void take_steps_while_held(lock *l) {
    held = l;
    worker_start(&holder);
    worker_do(&holder, take_lock);
    let_everything_fall_due();
    for (size_t i = 0; i < 50; i++, advance_clock(1)) housekeeping_step(clock_milliseconds());
    worker_do(&holder, release_lock);
}

enum { ITS_OWN, ITS_ARENAS, THE_REGISTRYS, HOUSEKEEPINGS };

/* `count` says which lock. */
static void a_cache_behind_a_lock_is_left_for_later(void) {
    begin_beside_a_full_cache();
    earn_a_large_reserve();
    lock *locks[] = {&sleepers_cache->lock, &sleepers_cache->home->lock, &registry_lock,
                     &housekeeping_lock};
    take_steps_while_held(locks[given->count]);
    REQUIRE_AT_LEAST(blocks_cached(), CACHED_BLOCKS);
    if (given->count != HOUSEKEEPINGS) REQUIRE_EQUAL(spare_bytes(), 0); /* the rest went on */
    let_periods_pass(1);
    REQUIRE_EQUAL(blocks_cached(), 0);
}

static void take_a_block(void) {
    allocate(SMALL);
}

/* The first thread and the third share an arena, which has the caches that they leave. */
static void so_are_vacant_caches_that_cannot_be_freed(void) {
    static worker leavers[3];
    begin();
    for (size_t i = 0; i < COUNT_OF(leavers); i++) {
        worker_start(&leavers[i]);
        worker_do(&leavers[i], take_a_block);
    }
    earn_a_large_reserve();
    worker_stop(&leavers[0]);
    worker_stop(&leavers[2]);
    REQUIRE_EQUAL(vacant_caches.count, 2);
    take_steps_while_held(&arenas[2]->lock);
    REQUIRE_EQUAL(spare_bytes(), 0);
    let_periods_pass(2);
    REQUIRE_EQUAL(vacant_caches.count, 0);
}

static void a_locked_arena_is_tidied_later_in_the_round(void) {
    begin_beside_a_full_cache();
    earn_a_large_reserve();
    take_steps_while_held(&MAIN_ARENA->lock);
    REQUIRE(blocks_cached() == 0 && spare_bytes() > 0);
    finish_housekeeping();
    REQUIRE_EQUAL(spare_bytes(), 0);
}

/* If the round never ended, a cache that became idle after its turn would never be emptied. */
static void a_lock_that_stays_held_does_not_stop_later_rounds(void) {
    begin_beside_a_full_cache();
    held = &MAIN_ARENA->lock;
    worker_start(&holder);
    worker_do(&holder, take_lock);
    for (size_t i = 0; i < 4 * PERIOD_MS; i++, advance_clock(1)) {
        if (i == PERIOD_MS - 50) worker_do(&sleeper, make_slow_call);
        housekeeping_step(clock_milliseconds());
    }
    worker_do(&holder, release_lock);
    REQUIRE_EQUAL(blocks_cached(), 0);
}

/* ---- The census ---- */

enum { CROWD = 3 * CACHES_PER_CENSUS + 5 };

static worker crowd[CROWD];

static void cache_a_few(void) {
    warm_cache();
    set_capacity(SMALL_CLASS, 16);
    play_round(SMALL, 8);
}

static void add_bytes(const cache *c, void *sum) {
    *(size_t *)sum += cache_total(c).bytes;
}

static size_t cache_locks(void) {
    size_t sum = 0;
    for (const cache *c = owned_caches.first; c; c = c->next) sum += c->lock.acquisitions;
    return sum;
}

static void require_statistics_to_converge(size_t threads) {
    size_t truth = 0;
    lock_acquire(&registry_lock);
    registry_visit(add_bytes, &truth);
    lock_release(&registry_lock);
    quarry_stats s;
    for (size_t counted = 0; counted <= CROWD; counted += CACHES_PER_CENSUS) {
        size_t before = cache_locks();
        quarry_get_stats(&s, sizeof s);
        REQUIRE_AT_MOST(cache_locks() - before, CACHES_PER_CENSUS);
    }
    REQUIRE_EQUAL(s.cached, truth);
    REQUIRE_EQUAL(s.live, 0);
    REQUIRE_EQUAL(s.threads, threads);
}

static void statistics_of_many_caches_converge(void) {
    begin();
    for (size_t i = 0; i < CROWD; i++) worker_start(&crowd[i]), worker_do(&crowd[i], cache_a_few);
    require_statistics_to_converge(CROWD + 1);
    REQUIRE_AT_LEAST(all_caches.blocks, CROWD * 8);
    for (size_t i = 0; i < CROWD; i += 2) worker_stop(&crowd[i]);
    require_statistics_to_converge(CROWD / 2 + 1);
    let_periods_pass(2);
    REQUIRE_EQUAL(all_caches.blocks, 0); /* emptying a cache counts it */
}

#define LOCKED(...) SCENARIO(__VA_ARGS__, .setup.seconds = 10, CACHED)

static const scenario scenarios[] = {
    SCENARIO(an_idle_cache_is_emptied_in_steps, CACHED),
    SCENARIO(a_reserve_goes_back_in_steps, UNCACHED),
    SCENARIO(slabs_dissolve_in_steps, UNCACHED),
    SCENARIO(steps_are_a_millisecond_apart_but_make_up_for_silence, CACHED),
    SCENARIO(a_quiet_thread_soon_finishes_a_round, CACHED),
    LOCKED(a_cache_behind_a_lock_is_left_for_later, .count = ITS_OWN),
    LOCKED(a_cache_behind_a_lock_is_left_for_later, .count = ITS_ARENAS),
    LOCKED(a_cache_behind_a_lock_is_left_for_later, .count = THE_REGISTRYS),
    LOCKED(a_cache_behind_a_lock_is_left_for_later, .count = HOUSEKEEPINGS),
    LOCKED(so_are_vacant_caches_that_cannot_be_freed),
    LOCKED(a_locked_arena_is_tidied_later_in_the_round),
    LOCKED(a_lock_that_stays_held_does_not_stop_later_rounds),
    SCENARIO(statistics_of_many_caches_converge, CACHED),
};

SCENARIO_MAIN(scenarios, verify)
