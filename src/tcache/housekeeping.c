/* A round goes through the caches and then the arenas, in short steps. It skips what is locked,
 * since the holder may have been stopped by a garbage collector that runs on this thread. */
#include "tcache/housekeeping.h"

#include "arena/arenas.h"
#include "arena/upkeep.h"
#include "os/clock.h"
#include "tcache/budget.h"
#include "tcache/registry.h"

#include <string.h>

lock housekeeping_lock;
void (*_Atomic housekeeping_hook)(void);

/* Under the lock. The two times, in milliseconds, are hints without it. */
static struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t next_step;
    _Atomic uint64_t next_round; /* zero during one */
    const void *_Atomic keeper;  /* stands for the thread that took the last step; likewise */
    uint64_t began_at, last_began_at;
    uint64_t period; /* in which the round began */
    bool has_seen_caches;
    bool has_seen_arena[ARENAS_MAX + 1];
} schedule;

/* A round that a scarce budget calls for within a period is for the caches alone. Returns whether
 * the period is a new one. */
static bool begin_round(uint64_t now) {
    bool is_new = now / PERIOD_MS > schedule.period;
    if (is_new) memset(schedule.has_seen_arena, false, sizeof schedule.has_seen_arena);
    schedule.has_seen_caches = false;
    schedule.period = now / PERIOD_MS;
    schedule.last_began_at = schedule.began_at;
    schedule.began_at = now;
    relaxed_store(&schedule.next_round, 0);
    return is_new;
}

typedef enum progress { DONE, LOCKED_OUT, OUT_OF_TIME } progress;

static progress tidy_caches(uint64_t now, deadline by) {
    if (schedule.has_seen_caches) return DONE;
    if (!lock_acquire_if_free(&registry_lock)) return LOCKED_OUT;
    schedule.has_seen_caches = registry_tidy(excess(now, PERIOD_MS), schedule.last_began_at, by);
    lock_release(&registry_lock);
    return schedule.has_seen_caches ? DONE : OUT_OF_TIME;
}

static progress tidy_arenas(deadline by) {
    progress result = DONE;
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        bool *is_done = &schedule.has_seen_arena[n];
        if (*is_done) continue;
        if (clock_microseconds() >= by) return OUT_OF_TIME;
        if (!lock_acquire_if_free(&arenas[n]->lock)) {
            result = LOCKED_OUT;
            continue;
        }
        do *is_done = !arena_tidy(arenas[n], schedule.period);
        while (!*is_done && clock_microseconds() < by);
        lock_release(&arenas[n]->lock);
        if (!*is_done) return OUT_OF_TIME;
    }
    return result;
}

/* Rule 10. Steps are a millisecond apart, or closer while they make up for a time with no calls.
 * A round that is only locked out ends with its period. */
static NOINLINE void keep_house(uint64_t now) {
    if (locks_held || !lock_acquire_if_free(&housekeeping_lock)) return;
    uint64_t due = relaxed_load(&schedule.next_step);
    bool is_over = relaxed_load(&schedule.next_round) || !due;
    bool is_new_period = is_over && begin_round(due = max_size(now, schedule.began_at));
    relaxed_store(&schedule.next_step, due + 1);
    relaxed_store(&schedule.keeper, &locks_held);

    deadline by = clock_microseconds() + STEP_MICROSECONDS;
    progress caches = tidy_caches(now, by);
    progress all = caches == OUT_OF_TIME ? caches : (progress)max_size(caches, tidy_arenas(by));
    if (all == DONE || (all == LOCKED_OUT && now / PERIOD_MS > schedule.period))
        relaxed_store(&schedule.next_round, (schedule.period + 1) * PERIOD_MS);

    lock_release(&housekeeping_lock);
    void (*hook)(void) = relaxed_load(&housekeeping_hook);
    if (is_new_period && hook) hook();
}

bool housekeeping_step(uint64_t now) {
    if (likely(now < relaxed_load(&schedule.next_round) && !budget_is_scarce())) return false;
    if (now >= relaxed_load(&schedule.next_step)) keep_house(now);
    return now >= relaxed_load(&schedule.next_round) &&
           relaxed_load(&schedule.keeper) == &locks_held;
}

static void empty_caches(void) {
    lock_acquire(&registry_lock);
    registry_empty_all();
    lock_release(&registry_lock);
}

bool housekeeping_trim(size_t pad) {
    if (!lock_enter(&housekeeping_lock)) return false;
    size_t before = footprint_now();
    empty_caches();
    bool any = footprint_now() < before;
    any |= arenas_trim(pad);
    lock_release(&housekeeping_lock);
    return any;
}

void housekeeping_follow_settings(void) {
    if (!lock_enter(&housekeeping_lock)) return;
    empty_caches();
    for (unsigned n = 1; n <= arenas_in_use(); n++) arena_follow_settings(arenas[n]);
    lock_release(&housekeeping_lock);
}
