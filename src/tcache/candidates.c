#include "tcache/candidates.h"

#include "os/chance.h"
#include "tuning/caches.h"

static _Thread_local struct {
    size_t mean;    /* that `skips` was drawn for, or zero */
    size_t skips;   /* allocations to let by */
    size_t allowed; /* the hits that the cache had left when `skips` was last right */
} next_candidate;

static void skip_past_hits(ptrdiff_t hits_left) {
    size_t left = hits_left > 0 ? min_size((size_t)hits_left, next_candidate.allowed) : 0;
    next_candidate.skips = excess(next_candidate.skips, next_candidate.allowed - left);
    next_candidate.allowed = left;
}

/* The gap to the next sample, as if every block had SMALL_MAX bytes. */
static void draw_next_candidate(size_t mean) {
    next_candidate.mean = mean;
    next_candidate.skips = (size_t)(chance_exponential() * (double)mean / SMALL_MAX);
}

/* A pop that failed at the gate has counted as a hit, and must not have a second chance. */
bool candidates_pick(const cache *c, size_t mean) {
    bool was_counted = c->hits_left != (ptrdiff_t)next_candidate.allowed && !gate_is_open(&c->gate);
    skip_past_hits(c->hits_left);
    if (unlikely(was_counted || mean != next_candidate.mean)) draw_next_candidate(mean);
    if (next_candidate.skips) {
        next_candidate.skips--;
        return false;
    }
    draw_next_candidate(mean);
    return true;
}

NOINLINE ptrdiff_t candidates_allow_hits(ptrdiff_t hits_left, size_t most) {
    skip_past_hits(hits_left);
    ptrdiff_t allowed = guard_hits_allowed(hits_left, min_size(next_candidate.skips, most));
    next_candidate.allowed = (size_t)allowed;
    return allowed;
}

void candidates_forget(void) {
    next_candidate.mean = next_candidate.skips = 0;
}
