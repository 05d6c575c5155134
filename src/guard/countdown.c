#include "guard/countdown.h"

#include "os/chance.h"

enum {
    /* Allocations that a sample may wait for a block with no padding. Among sizes at random, one
     * comes in time 98 times in 100. */
    PADDED_SKIPS_MAX = 64,
    INTERVAL_PER_PADDED_SKIP = 16, /* so that waiting lowers the rate by 2% at most */
};

_Atomic size_t guard_interval;

/* The next sample. These are no structure, which the compiler would pad. */
static _Thread_local size_t drawn_interval; /* that the rest was drawn for */
static _Thread_local size_t guard_skips;    /* allocations to let by */
static _Thread_local uint16_t padded_skips; /* and then, those with padding to let by */
static _Thread_local uint16_t guard_hits;   /* what the cache had left when the count was right */
static _Thread_local guard_side next_side;

/* A third of the samples go to the lower guard, and two thirds to the upper. Half of the latter
 * wait for a block with no padding, since only there does a read of one byte too many fault. */
static void draw_next_sample(size_t interval) {
    double thirds = 3 * chance_fraction();
    drawn_interval = interval;
    guard_skips = chance_failures(interval);
    next_side = thirds <= 1 ? SIDE_LOWER : SIDE_UPPER;
    size_t patience = min_size(interval / INTERVAL_PER_PADDED_SKIP, PADDED_SKIPS_MAX);
    padded_skips = thirds > 2 ? (uint16_t)patience : 0;
}

static void count_hits(ptrdiff_t hits_left) {
    size_t left = hits_left > 0 ? min_size((size_t)hits_left, guard_hits) : 0;
    guard_skips = excess(guard_skips, guard_hits - left);
    guard_hits = (uint16_t)left;

    /* Pairs with the store in guard_follow_settings_in_call. */
    size_t interval = atomic_load_explicit(&guard_interval, memory_order_acquire);
    if (unlikely(interval != drawn_interval)) draw_next_sample(interval);
}

guard_side countdown_pick(request r, ptrdiff_t hits_left) {
    count_hits(hits_left);
    if (likely(guard_skips)) {
        guard_skips--;
        return SIDE_NONE;
    }
    if (padded_skips && r.size % r.alignment) {
        padded_skips--;
        return SIDE_NONE;
    }
    guard_side side = next_side;
    draw_next_sample(drawn_interval);
    return side;
}

NOINLINE size_t countdown_allow_hits(ptrdiff_t hits_left, size_t most) {
    count_hits(hits_left);
    return guard_hits = (uint16_t)min_size(guard_skips, most);
}

void countdown_forget(void) {
    drawn_interval = 0;
}
