/* Choosing which allocations to sample.
 *
 * Each has the same chance, one in `guard_interval`, whatever came before it. So no period in a
 * program can fall in step with the sampling. A thread draws how many allocations to let by, and
 * counts them down. Its cache counts down hits anyway, and is never allowed more than are left. */
#pragma once

#include "map/request.h"

/* Which guard page a block lies against. */
typedef enum guard_side { SIDE_NONE, SIDE_LOWER, SIDE_UPPER } guard_side;

/* The interval in force, or zero. Storing it publishes the pools. */
INTERNAL _Atomic size_t guard_interval;

INLINE bool guard_is_on(void) {
    return unlikely(relaxed_load(&guard_interval));
}

/* Counts an allocation that is not a hit. `hits_left` is that of the thread's cache, or zero. */
guard_side countdown_pick(request r, ptrdiff_t hits_left);

size_t countdown_allow_hits(ptrdiff_t hits_left, size_t most);

/* How many hits the thread's cache may be allowed now. */
INLINE ptrdiff_t guard_hits_allowed(ptrdiff_t hits_left, size_t most) {
    return (ptrdiff_t)(guard_is_on() ? countdown_allow_hits(hits_left, most) : most);
}

/* Makes this thread draw again. */
void countdown_forget(void);
