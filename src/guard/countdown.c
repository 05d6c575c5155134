#include "guard/countdown.h"

#include "os/chance.h"

enum {
    /* Allocations that a sample may wait for a block with no padding. Among sizes at random, one
     * comes in time 98 times in 100. */
    PADDED_SKIPS_MAX = 64,
    INTERVAL_PER_PADDED_SKIP = 16, /* so that waiting lowers the rate by 2% at most */
};

_Atomic size_t guard_interval;

static _Thread_local struct {
    size_t interval;     /* that the rest was drawn for */
    size_t skips;        /* allocations to let by */
    size_t padded_skips; /* and then, those with padding to let by */
    size_t hits_allowed; /* what the cache had left when `skips` was last right */
    guard_side side;
} next_sample;

/* A third of the samples go to the lower guard, and two thirds to the upper. Half of the latter
 * wait for a block with no padding, since only there does a read of one byte too many fault. */
static void draw_next_sample(size_t interval) {
    double thirds = 3 * chance_fraction();
    next_sample.interval = interval;
    next_sample.skips = chance_failures(interval);
    next_sample.side = thirds <= 1 ? SIDE_LOWER : SIDE_UPPER;
    next_sample.padded_skips =
        thirds > 2 ? min_size(interval / INTERVAL_PER_PADDED_SKIP, PADDED_SKIPS_MAX) : 0;
}

static void count_hits(ptrdiff_t hits_left) {
    size_t left = hits_left > 0 ? min_size((size_t)hits_left, next_sample.hits_allowed) : 0;
    next_sample.skips = excess(next_sample.skips, next_sample.hits_allowed - left);
    next_sample.hits_allowed = left;

    /* Pairs with the store in guard_follow_settings_in_call. */
    size_t interval = atomic_load_explicit(&guard_interval, memory_order_acquire);
    if (unlikely(interval != next_sample.interval)) draw_next_sample(interval);
}

guard_side countdown_pick(request r, ptrdiff_t hits_left) {
    count_hits(hits_left);
    if (likely(next_sample.skips)) {
        next_sample.skips--;
        return SIDE_NONE;
    }
    if (next_sample.padded_skips && r.size % r.alignment) {
        next_sample.padded_skips--;
        return SIDE_NONE;
    }
    guard_side side = next_sample.side;
    draw_next_sample(next_sample.interval);
    return side;
}

NOINLINE size_t countdown_allow_hits(ptrdiff_t hits_left, size_t most) {
    count_hits(hits_left);
    return next_sample.hits_allowed = min_size(next_sample.skips, most);
}

void countdown_forget(void) {
    next_sample.interval = 0;
}
