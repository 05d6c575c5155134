#include "tcache/candidates.h"

#include "os/chance.h"
#include "tuning/caches.h"

static _Thread_local size_t candidate_mean;  /* that the next was drawn for, or zero */
static _Thread_local size_t candidate_skips; /* allocations to let by */
static _Thread_local size_t candidate_hits;  /* what the cache had left when that was last right */

static void skip_past_hits(ptrdiff_t hits_left) {
    size_t left = hits_left > 0 ? min_size((size_t)hits_left, candidate_hits) : 0;
    candidate_skips = excess(candidate_skips, candidate_hits - left);
    candidate_hits = left;
}

/* The gap to the next sample, as if every block had SMALL_MAX bytes. */
static void draw_next_candidate(size_t mean) {
    candidate_mean = mean;
    candidate_skips = (size_t)(chance_exponential() * (double)mean / SMALL_MAX);
}

/* A pop that failed at the gate has counted as a hit, and must not have a second chance. */
bool candidates_pick(const cache *c, size_t mean) {
    bool was_counted = c->hits_left != (ptrdiff_t)candidate_hits && !gate_is_open(&c->gate);
    skip_past_hits(c->hits_left);
    if (unlikely(was_counted || mean != candidate_mean)) draw_next_candidate(mean);
    if (candidate_skips) {
        candidate_skips--;
        return false;
    }
    draw_next_candidate(mean);
    return true;
}

NOINLINE ptrdiff_t candidates_allow_hits(ptrdiff_t hits_left, size_t most) {
    skip_past_hits(hits_left);
    ptrdiff_t allowed = guard_hits_allowed(hits_left, min_size(candidate_skips, most));
    candidate_hits = (size_t)allowed;
    return allowed;
}

void candidates_forget(void) {
    candidate_mean = candidate_skips = 0;
}
