/* Stopping the hit path at allocations chosen at random, so that the profiler may sample them.
 *
 * A hit does not count its bytes, but the cache counts hits. So every allocation has the same
 * chance of being a candidate: the one that a block of SMALL_MAX bytes has of being sampled. A
 * thread draws how many allocations to let by, and its cache is never allowed more hits than that.
 * Guard pages count down in the same way, and the sooner of the two ends the hits. */
#pragma once

#include "guard/countdown.h"
#include "settings/settings.h"
#include "tcache/cache.h"

/* Counts an allocation that is not a hit, for samples that are `mean` bytes apart. Returns whether
 * it is a candidate. */
bool candidates_pick(const cache *c, size_t mean);

ptrdiff_t candidates_allow_hits(ptrdiff_t hits_left, size_t most);

/* How many hits the thread's cache may be allowed now, by the profiler and by guard pages. */
INLINE ptrdiff_t hits_allowed(ptrdiff_t hits_left, size_t most) {
    return unlikely(setting(SETTING_SAMPLING)) ? candidates_allow_hits(hits_left, most)
                                               : guard_hits_allowed(hits_left, most);
}

/* Makes this thread draw again, at its next allocation. */
void candidates_forget(void);
