/* Rules 1 to 3: what a cache may hold. */
#include "rules.h"

#include "support/thread.h"
#include "tcache/budget.h"

enum { ROUND = 8 * BATCH_MAX }; /* blocks */

#define MEDIUM_BATCH (BATCH_BYTES / class_footprint(MEDIUM_CLASS))

static cache *begin_warm(void) {
    begin();
    return warm_cache();
}

static cache *begin_with_a_large_bin(void) {
    cache *c = begin_warm();
    set_capacity(SMALL_CLASS, ROUND);
    play_round(SMALL, ROUND / 2);
    REQUIRE_EQUAL(c->capacities[SMALL_CLASS], ROUND);
    return c;
}

static size_t arena_locks(void) {
    return relaxed_load(&MAIN_ARENA->lock.acquisitions);
}

/* ---- Rule 1 ---- */

static void a_bin_that_misses_grows_by_what_it_flushed(void) {
    cache *c = begin_with_a_large_bin();
    play_round(SMALL, ROUND + ROUND / 4);
    REQUIRE_EQUAL(c->capacities[SMALL_CLASS], ROUND);
    allocate_blocks(SMALL, 4 * ROUND); /* only the first of these misses follows a flush */
    REQUIRE_EQUAL(c->capacities[SMALL_CLASS], ROUND + ROUND / 2);
}

/* `count` blocks of `size` bytes, which the budget has room for. */
static void a_round_that_repeats_comes_to_be_cached(void) {
    begin_warm();
    for (size_t i = 0; i < 16; i++) play_round(given->size, given->count);
    size_t before = arena_locks();
    play_round(given->size, given->count);
    REQUIRE_EQUAL(arena_locks() - before, 0);
}

static size_t capacity_after(size_t periods) {
    play_round(SMALL, 1);
    advance_clock(periods * PERIOD_MS);
    make_slow_call();
    return thread_cache->capacities[SMALL_CLASS];
}

static void a_bin_in_use_halves_each_period_down_to_two_batches(void) {
    begin_with_a_large_bin();
    REQUIRE_EQUAL(capacity_after(0), ROUND);
    REQUIRE_EQUAL(capacity_after(1), ROUND / 2);
    REQUIRE_EQUAL(capacity_after(1), 2 * BATCH_MAX);
    REQUIRE_EQUAL(capacity_after(3), 2 * BATCH_MAX);
}

static void a_bin_that_is_not_used_for_a_period_is_emptied(void) {
    cache *c = begin_with_a_large_bin();
    capacity_after(1);
    advance_clock(PERIOD_MS);
    make_slow_call();
    REQUIRE_EQUAL(c->capacities[SMALL_CLASS], 0);
}

/* ---- Rule 2 ---- */

static void blocks_that_are_only_freed_go_in_batches(void) {
    begin();
    size_t count = 64 * MEDIUM_BATCH;
    request r = {.size = MEDIUM, .alignment = BLOCK_ALIGNMENT};
    for (size_t i = 0; i < count; i++) blocks[i] = arena_allocate(MAIN_ARENA, r, MEDIUM_CLASS);
    cache *c = warm_cache();
    size_t before = arena_locks();
    free_blocks(count);
    REQUIRE_EQUAL(c->capacities[MEDIUM_CLASS], 2 * MEDIUM_BATCH);
    REQUIRE_AT_MOST(arena_locks() - before, 2 * count / MEDIUM_BATCH);
}

static void blocks_that_are_only_taken_come_in_batches(void) {
    begin_warm();
    size_t before = arena_locks();
    allocate_blocks(SMALL, 64 * BATCH_MAX);
    REQUIRE_AT_MOST(arena_locks() - before, 2 * 64);
}

/* `count` rounds' worth is freed in a row, and leaves a capacity of `size`. */
static void only_a_long_drain_shrinks_a_bin(void) {
    cache *c = begin_with_a_large_bin();
    play_round(SMALL, given->count * ROUND);
    REQUIRE_EQUAL(c->capacities[SMALL_CLASS], given->size);
}

static void a_bin_that_pins_sparse_slabs_shrinks_below_a_batch(void) {
    cache *c = begin_with_a_large_bin();
    make_sparse_slabs(SMALL, 2 * MIB);
    REQUIRE_AT_MOST(c->capacities[SMALL_CLASS], BATCH_MAX / 2);
}

/* ---- Rule 3 ---- */

static void a_new_thread_caches_nothing(void) {
    begin();
    play_round(SMALL, WARM_UP_CALLS / 4);
    REQUIRE_EQUAL(cache_total(thread_cache).blocks, 0);
}

/* Frees more than any share has room for, into a bin that could hold it all. */
static void overfill_cache(void) {
    enum { COUNT = 2048 };
    warm_cache();
    set_capacity(MEDIUM_CLASS, 2 * COUNT);
    allocate_blocks(MEDIUM, COUNT);
    size_t most = 0;
    for (size_t i = 0; i < COUNT; i++) {
        quarry_free(blocks[i]);
        most = max_size(most, cache_total(thread_cache).bytes);
    }
    REQUIRE(most <= thread_cache->share && most >= thread_cache->share / 2);
}

static void a_full_cache_grows_as_far_as_the_setting(void) {
    begin();
    overfill_cache();
    REQUIRE_EQUAL(thread_cache->share, setting(SETTING_CACHE));
}

static void a_full_cache_halves_its_fullest_bin(void) {
    cache *c = begin_with_a_large_bin();
    size_t small = cache_count(c, SMALL_CLASS);
    overfill_cache();
    REQUIRE_EQUAL(cache_count(c, SMALL_CLASS), small);
    REQUIRE_AT_MOST(c->capacities[MEDIUM_CLASS] * class_footprint(MEDIUM_CLASS), c->share / 2);
}

static void a_share_that_is_not_used_halves_each_period(void) {
    begin();
    overfill_cache();
    allocate_blocks(MEDIUM, cache_count(thread_cache, MEDIUM_CLASS));
    capacity_after(1);
    REQUIRE_EQUAL(thread_cache->share, setting(SETTING_CACHE) / 2);
}

static size_t share_of_last_thread;

static void take_a_share(void) {
    overfill_cache();
    share_of_last_thread = relaxed_load(&thread_cache->share);
}

static size_t share_of_a_second_thread(size_t budget) {
    static worker second;
    force_setting(SETTING_CACHE_TOTAL, budget);
    worker_start(&second);
    worker_do(&second, take_a_share);
    return share_of_last_thread;
}

static void a_cache_may_have_an_equal_share(void) {
    a_full_cache_grows_as_far_as_the_setting();
    REQUIRE_EQUAL(share_of_a_second_thread(2 * MIB), 2 * MIB / 3);
}

static void or_half_of_what_the_others_leave(void) {
    cache *c = begin_with_a_large_bin();
    size_t share = share_of_a_second_thread(MIB);
    REQUIRE_EQUAL(share, (MIB - c->share) / 2);
}

static void a_cache_that_is_alone_may_have_the_whole_budget(void) {
    begin();
    force_setting(SETTING_CACHE_TOTAL, setting(SETTING_CACHE) / 2);
    overfill_cache();
    REQUIRE_EQUAL(thread_cache->share, setting(SETTING_CACHE_TOTAL));
}

/* This thread's share was fair when it was given. If `count` is set, it goes on running. */
static void a_scarce_budget_takes_a_large_share_from_a_sleeper(void) {
    a_cache_may_have_an_equal_share();
    REQUIRE(budget_is_scarce());
    for (size_t i = 0; i < 10; i++) {
        advance_clock(1);
        if (given->count) make_slow_call();
        finish_housekeeping();
    }
    REQUIRE_EQUAL(thread_cache->share, given->count ? setting(SETTING_CACHE) : 0);
    REQUIRE_EQUAL(all_caches.shared - thread_cache->share, share_of_last_thread);
}

static void only_an_idle_cache_is_emptied(void) {
    cache *c = begin_with_a_large_bin();
    advance_clock(PERIOD_MS / 2);
    make_slow_call();
    let_periods_pass(1);
    REQUIRE_AT_LEAST(cache_count(c, SMALL_CLASS), ROUND / 4);
    let_periods_pass(1);
    REQUIRE_EQUAL(cache_count(c, SMALL_CLASS), 0);
    REQUIRE_EQUAL(all_caches.shared, 0);
}

/* ---- In a forked child ---- */

static cache *interrupted;

/* Worse than cache_pop can leave a bin: its top is below its base. */
static void begin_a_hit(void) {
    interrupted = warm_cache();
    set_capacity(SMALL_CLASS, ROUND);
    REQUIRE_EQUAL(cache_count(interrupted, SMALL_CLASS), 0);
    cache_set_top(interrupted, SMALL_CLASS, interrupted->bases[SMALL_CLASS] - 1);
}

static void *inherit_the_cache(void *unused) {
    make_slow_call();
    REQUIRE(thread_cache == interrupted);
    REQUIRE(interrupted->tops[SMALL_CLASS] == interrupted->bases[SMALL_CLASS]);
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

static const scenario scenarios[] = {
    SCENARIO(a_bin_that_misses_grows_by_what_it_flushed, CACHED),
    SCENARIO(a_round_that_repeats_comes_to_be_cached, .size = SMALL, .count = 7000, CACHED),
    SCENARIO(a_round_that_repeats_comes_to_be_cached, .size = KIB, .count = 500, CACHED),
    SCENARIO(a_round_that_repeats_comes_to_be_cached, .size = 16 * KIB, .count = 40, CACHED),
    SCENARIO(a_round_that_repeats_comes_to_be_cached, .size = SMALL, .count = ROUND, CACHED),
    SCENARIO(a_round_that_repeats_comes_to_be_cached, .size = MEDIUM, .count = 100, CACHED),
    SCENARIO(a_bin_in_use_halves_each_period_down_to_two_batches, CACHED),
    SCENARIO(a_bin_that_is_not_used_for_a_period_is_emptied, CACHED),
    SCENARIO(blocks_that_are_only_freed_go_in_batches, CACHED),
    SCENARIO(blocks_that_are_only_taken_come_in_batches, CACHED),
    SCENARIO(only_a_long_drain_shrinks_a_bin, .count = 3, .size = ROUND, CACHED),
    SCENARIO(only_a_long_drain_shrinks_a_bin, .count = 16, .size = 2 * BATCH_MAX, CACHED),
    SCENARIO(a_bin_that_pins_sparse_slabs_shrinks_below_a_batch, CACHED),
    SCENARIO(a_new_thread_caches_nothing, CACHED),
    SCENARIO(a_full_cache_grows_as_far_as_the_setting, CACHED),
    SCENARIO(a_full_cache_halves_its_fullest_bin, CACHED),
    SCENARIO(a_share_that_is_not_used_halves_each_period, CACHED),
    SCENARIO(a_cache_may_have_an_equal_share, CACHED),
    SCENARIO(or_half_of_what_the_others_leave, CACHED),
    SCENARIO(a_cache_that_is_alone_may_have_the_whole_budget, CACHED),
    SCENARIO(a_scarce_budget_takes_a_large_share_from_a_sleeper, .count = false, CACHED),
    SCENARIO(a_scarce_budget_takes_a_large_share_from_a_sleeper, .count = true, CACHED),
    SCENARIO(only_an_idle_cache_is_emptied, CACHED),
    SCENARIO(a_cache_is_inherited_in_the_middle_of_a_hit, CACHED),
};

SCENARIO_MAIN(scenarios, verify)
