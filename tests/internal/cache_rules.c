/* Rules 1 to 4: what a cache may hold. The clock moves only when a test moves it. */
#include "arena/arenas.h"
#include "harness/scenario.h"
#include "model/workload.h"
#include "os/clock.h"
#include "support/thread.h"
#include "tcache/capacity.h"
#include "tcache/housekeeping.h"
#include "tcache/registry.h"
#include "tcache/thread.h"

#include <pthread.h>
#include <quarry.h>

enum { SMALL = 64, MEDIUM = 2048 + MEDIUM_EXTRA };
enum { SMALL_BATCH = 128, ROUND = 512, MANY = 16384 }; /* blocks */

#define SMALL_CLASS class_of(SMALL, BLOCK_ALIGNMENT)
#define MEDIUM_CLASS class_of(MEDIUM, BLOCK_ALIGNMENT)

static void *blocks[MANY];

static void advance_clock(uint64_t milliseconds) {
    clock_freeze(clock_milliseconds() + milliseconds);
}

static void let_time_pass(uint64_t milliseconds) {
    advance_clock(milliseconds);
    housekeeping_run_if_due(clock_milliseconds());
}

/* The budget depends on the host, and no option sets it. */
static void set_budget(size_t bytes) {
    relaxed_store(&settings[SETTING_CACHE_TOTAL], bytes);
}

/* Stops the clock at the start of a period. */
static void begin(void) {
    let_time_pass(PERIOD_MS);
    set_budget(16 * MIB);
}

static cache *warm_cache(void) {
    cache_a_block(BLOCK_ALIGNMENT);
    return thread_cache;
}

static void allocate_blocks(size_t size, size_t count) {
    for (size_t i = 0; i < count; i++) REQUIRE((blocks[i] = quarry_malloc(size)));
}

static void free_blocks(size_t count) {
    for (size_t i = 0; i < count; i++) quarry_free(blocks[i]);
}

static void play_round(size_t size, size_t count) {
    allocate_blocks(size, count);
    free_blocks(count);
}

static size_t raise_capacity(size_class k, size_t most) {
    cache *c;
    REQUIRE(thread_enter(&c));
    while (capacity_of(c, k) < most && capacity_raise(c, k, capacity_of(c, k) + 1)) continue;
    thread_leave(c);
    return capacity_of(c, k);
}

/* Begins with a bin that has room for a round, without relying on rule 1. */
static cache *begin_with_a_large_bin(void) {
    begin();
    cache *c = warm_cache();
    REQUIRE_EQUAL(raise_capacity(SMALL_CLASS, ROUND), ROUND);
    play_round(SMALL, ROUND / 2);
    return c;
}

static void run_in_thread(void *(*body)(void *), size_t argument) {
    pthread_t thread;
    REQUIRE_EQUAL(pthread_create(&thread, NULL, body, &argument), 0);
    REQUIRE_EQUAL(pthread_join(thread, NULL), 0);
}

/* ---- Rule 1 ---- */

static void a_miss_grows_a_bin_by_what_it_flushed(void) {
    begin();
    cache *c = warm_cache();
    play_round(SMALL, ROUND);
    size_t before = capacity_of(c, SMALL_CLASS), flushed = c->flushed[SMALL_CLASS];
    REQUIRE_AT_LEAST(flushed, ROUND - SMALL_BATCH);
    allocate_blocks(SMALL, cache_count(c, SMALL_CLASS) + 1);
    REQUIRE_EQUAL(capacity_of(c, SMALL_CLASS), before + flushed);
}

static size_t arena_locks(void) {
    return relaxed_load(&MAIN_ARENA->lock.acquisitions);
}

static void a_round_that_is_too_large_to_cache_moves_in_batches(void) {
    begin();
    warm_cache();
    play_round(MEDIUM, MANY);
    size_t before = arena_locks();
    allocate_blocks(MEDIUM, MANY);
    require_no_problem(quarry_verify());
    free_blocks(MANY);
    REQUIRE_AT_MOST(arena_locks() - before, MANY / 4);
}

/* ---- Rule 2 ---- */

static void overflows_grow_a_bin_to_one_batch(void) {
    begin();
    cache *c = warm_cache();
    allocate_blocks(MEDIUM, ROUND);
    REQUIRE_EQUAL(capacity_of(c, MEDIUM_CLASS), 0);
    free_blocks(ROUND);
    REQUIRE_EQUAL(capacity_of(c, MEDIUM_CLASS), 32 * KIB / class_footprint(MEDIUM_CLASS));
}

/* `count` rounds' worth is freed in a row, and leaves a capacity of `size`. */
static void only_a_long_drain_shrinks_a_bin(void) {
    cache *c = begin_with_a_large_bin();
    play_round(SMALL, given->count * ROUND);
    REQUIRE_EQUAL(capacity_of(c, SMALL_CLASS), given->size);
}

static void a_bin_that_pins_sparse_slabs_shrinks_below_a_batch(void) {
    cache *c = begin_with_a_large_bin();
    allocate_blocks(SMALL, MANY);
    for (size_t i = 0; i < MANY; i += 128) blocks[i] = NULL;
    free_blocks(MANY);
    REQUIRE_AT_MOST(capacity_of(c, SMALL_CLASS), SMALL_BATCH / 2);
}

/* ---- Rule 3 ---- */

static void *make_slow_call(void *unused) {
    cache *c;
    REQUIRE(thread_enter(&c));
    thread_leave(c);
    return unused;
}

static size_t capacity_after(uint64_t milliseconds) {
    advance_clock(milliseconds);
    make_slow_call(NULL);
    return capacity_of(thread_cache, SMALL_CLASS);
}

static void bins_halve_each_period(void) {
    begin_with_a_large_bin();
    REQUIRE_EQUAL(capacity_after(PERIOD_MS - 1), ROUND);
    REQUIRE_EQUAL(capacity_after(1), ROUND / 2);
    REQUIRE_EQUAL(capacity_after(2 * (uint64_t)PERIOD_MS), ROUND / 8);
}

static void bins_halve_sooner_when_another_is_refused(void) {
    begin();
    cache *c = warm_cache();
    size_class hoarder = class_of(SMALL_MAX, BLOCK_ALIGNMENT);
    size_t before = raise_capacity(hoarder, CAPACITY_MAX);
    for (size_t i = 0; i < 200; i++) play_round(MEDIUM, 48);
    REQUIRE_AT_MOST(capacity_of(c, hoarder), before / 2);
    REQUIRE_AT_LEAST(capacity_of(c, MEDIUM_CLASS), 48);
}

static void require_to_be_emptied_after(const cache *c, uint64_t milliseconds) {
    let_time_pass(milliseconds - 1);
    REQUIRE_AT_LEAST(cache_count(c, SMALL_CLASS), SMALL_BATCH);
    advance_clock(1);
    run_in_thread(make_slow_call, 0);
    REQUIRE_EQUAL(cache_count(c, SMALL_CLASS), 0);
    REQUIRE_EQUAL(c->capacity_bytes, 0);
}

static void another_thread_empties_an_idle_cache(void) {
    require_to_be_emptied_after(begin_with_a_large_bin(), PERIOD_MS);
}

static void a_scarce_budget_empties_it_sooner(void) {
    cache *c = begin_with_a_large_bin();
    set_budget(2 * c->capacity_bytes - 2);
    require_to_be_emptied_after(c, 16);
}

static worker holder;
static lock *held;

static void take_lock(void) {
    lock_acquire(held);
}

static void release_lock(void) {
    lock_release(held);
}

/* The holder is as good as stopped, so waiting for it would be a deadlock. */
static void let_a_period_pass_with(lock *l) {
    held = l;
    worker_start(&holder);
    worker_do(&holder, take_lock);
    let_time_pass(PERIOD_MS);
    worker_do(&holder, release_lock);
    worker_stop(&holder);
}

static void a_locked_cache_is_left_for_next_time(void) {
    cache *c = begin_with_a_large_bin();
    let_a_period_pass_with(&c->lock);
    require_to_be_emptied_after(c, PERIOD_MS);
}

static void a_locked_registry_is_left_for_next_time(void) {
    cache *c = begin_with_a_large_bin();
    let_a_period_pass_with(&registry_lock);
    require_to_be_emptied_after(c, PERIOD_MS);
}

static void a_locked_arena_is_left_for_next_time(void) {
    begin();
    play_round(SMALL, 1);
    let_a_period_pass_with(&MAIN_ARENA->lock);
    size_t when_aged = MAIN_ARENA->acquisitions_when_aged;
    let_time_pass(PERIOD_MS);
    REQUIRE_AT_LEAST(MAIN_ARENA->acquisitions_when_aged, when_aged + 1);
}

/* ---- Rule 4 ---- */

static void a_new_thread_caches_nothing(void) {
    begin();
    play_round(SMALL, 64);
    REQUIRE_EQUAL(thread_cache->capacity_bytes, 0);
}

static void *require_growth_to_stop_at(void *bytes) {
    cache *c = warm_cache();
    raise_capacity(class_of(SMALL_MAX, BLOCK_ALIGNMENT), CAPACITY_MAX);
    REQUIRE_AT_MOST(c->capacity_bytes, *(size_t *)bytes);
    REQUIRE_AT_LEAST(c->capacity_bytes, *(size_t *)bytes - SMALL_MAX);
    return NULL;
}

/* The first cache stops at the option. With a budget of `size`, the second stops at an equal share
 * of half of that, or at what is left. */
static void caches_share_the_budget(void) {
    begin();
    require_growth_to_stop_at(&(size_t){setting(SETTING_CACHE)});
    set_budget(given->size);
    size_t left = given->size - thread_cache->capacity_bytes;
    run_in_thread(require_growth_to_stop_at, min_size(given->size / 2 / 2, left));
}

/* ---- Blocks of a larger class ---- */

static bool serves_a_smaller_class(void *block) {
    enum { SMALLER = MEDIUM - MEDIUM / 16 };
    REQUIRE(class_of(SMALLER, BLOCK_ALIGNMENT) < MEDIUM_CLASS);
    warm_cache();
    REQUIRE_EQUAL(raise_capacity(MEDIUM_CLASS, 1), 1);
    quarry_free(block);
    if (quarry_malloc(SMALLER) == block) return true;
    REQUIRE(quarry_malloc(MEDIUM) == block);
    return false;
}

static void *lend_only_from_home(void *unused) {
    REQUIRE(serves_a_smaller_class(quarry_malloc(MEDIUM)));
    REQUIRE(!serves_a_smaller_class(blocks[0]));
    return unused;
}

static void a_large_process_lends_only_within_a_small_arena(void) {
    begin();
    allocate_blocks(MIB / 2, SMALL_ARENA_MAX / (MIB / 2) + 1);
    REQUIRE(serves_a_smaller_class(quarry_malloc(MEDIUM)));
    REQUIRE(quarry_malloc(SMALL_HEAP_MAX));
    REQUIRE(!serves_a_smaller_class(quarry_malloc(MEDIUM)));
    allocate_blocks(MEDIUM, 1);
    run_in_thread(lend_only_from_home, 0);
}

/* ---- In a forked child ---- */

static cache *interrupted;

/* Worse than cache_pop can leave a bin: its top is below its base. */
static void begin_a_hit(void) {
    interrupted = warm_cache();
    REQUIRE_EQUAL(raise_capacity(SMALL_CLASS, ROUND), ROUND);
    REQUIRE_EQUAL(cache_count(interrupted, SMALL_CLASS), 0);
    cache_set_top(interrupted, SMALL_CLASS, interrupted->bases[SMALL_CLASS] - 1);
}

static void *inherit_the_cache(void *unused) {
    make_slow_call(NULL);
    REQUIRE(thread_cache == interrupted);
    REQUIRE(relaxed_load(&interrupted->tops[SMALL_CLASS]) == interrupted->bases[SMALL_CLASS]);
    play_round(SMALL, ROUND);
    require_no_problem(quarry_verify());
    return unused;
}

static void start_an_heir(void *unused) {
    thread_run(inherit_the_cache, unused);
}

static void a_cache_is_inherited_in_the_middle_of_a_hit(void) {
    static worker owner;
    begin();
    warm_cache(); /* so that this thread is not the heir */
    worker_start(&owner);
    worker_do(&owner, begin_a_hit);
    child_result child = child_call(start_an_heir, NULL, NULL);
    if (child.status != 0) FAIL("the child failed, with signal %d: %s", child.signal, child.err);
    cache_set_top(interrupted, SMALL_CLASS, interrupted->bases[SMALL_CLASS]);
    worker_stop(&owner);
}

static void verify(void) {
    require_no_problem(quarry_verify());
}

/* The default depends on the host's memory. */
#define CACHE OPTIONS("cache=256K")

static const scenario scenarios[] = {
    SCENARIO(a_miss_grows_a_bin_by_what_it_flushed, CACHE),
    SCENARIO(a_round_that_is_too_large_to_cache_moves_in_batches, CACHE),
    SCENARIO(overflows_grow_a_bin_to_one_batch, CACHE),
    SCENARIO(only_a_long_drain_shrinks_a_bin, .count = 4, .size = ROUND, CACHE),
    SCENARIO(only_a_long_drain_shrinks_a_bin, .count = 8, .size = SMALL_BATCH, CACHE),
    SCENARIO(a_bin_that_pins_sparse_slabs_shrinks_below_a_batch, CACHE),
    SCENARIO(bins_halve_each_period, CACHE),
    SCENARIO(bins_halve_sooner_when_another_is_refused, CACHE),
    SCENARIO(another_thread_empties_an_idle_cache, CACHE),
    SCENARIO(a_scarce_budget_empties_it_sooner, CACHE),
    SCENARIO(a_locked_cache_is_left_for_next_time, .setup.seconds = 10, CACHE),
    SCENARIO(a_locked_registry_is_left_for_next_time, .setup.seconds = 10, CACHE),
    SCENARIO(a_locked_arena_is_left_for_next_time, .setup.seconds = 10, CACHE),
    SCENARIO(a_new_thread_caches_nothing, CACHE),
    SCENARIO(caches_share_the_budget, .size = 512 * KIB, CACHE),
    SCENARIO(caches_share_the_budget, .size = 288 * KIB, CACHE),
    SCENARIO(a_large_process_lends_only_within_a_small_arena, OPTIONS("cache=256K,arenas=2")),
    SCENARIO(a_cache_is_inherited_in_the_middle_of_a_hit, CACHE),
};

SCENARIO_MAIN(scenarios, verify)
