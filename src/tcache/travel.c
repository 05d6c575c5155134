#include "tcache/travel.h"

#include "arena/arenas.h"
#include "tcache/budget.h"

enum {
    WAITS_TO_MOVE = 4,     /* between two rounds of housekeeping */
    MOVE_INTERVAL_MS = 50, /* if every arena is crowded, moving does not help */
};

#define LOOK_INTERVAL (256 * KIB) /* a look reads every arena; this much costs 64 page faults */
#define WORTH_MOVING_FOR (4 * MIB)

/* The thread has been counted into `to` already. */
static void settle_in(cache *c, arena *to) {
    budget_move(c, to);
    relaxed_sub(&c->home->threads, 1);
    c->home = to;
    c->travel.waits_seen = relaxed_load(&to->lock.waits);
}

void travel_to(cache *c, arena *to) {
    relaxed_add(&to->threads, 1);
    settle_in(c, to);
}

void travel_if_contended(cache *c, uint64_t now) {
    size_t waits = relaxed_load(&c->home->lock.waits), recent = waits - c->travel.waits_seen;
    c->travel.waits_seen = waits;
    if (recent < WAITS_TO_MOVE || relaxed_load(&c->home->threads) < 2 ||
        now - c->travel.moved_at < MOVE_INTERVAL_MS)
        return;
    c->travel.moved_at = now;
    settle_in(c, arenas_join(c->home));
}

void travel_if_roomier(cache *c, size_t size) {
    c->travel.bytes_since_look += size;
    if (c->travel.bytes_since_look < LOOK_INTERVAL) return;
    c->travel.bytes_since_look = 0;
    if (reserve_pool_granted() < WORTH_MOVING_FOR) return;

    size_t here = relaxed_load(&c->home->free_bytes);
    if (here > size + WORTH_MOVING_FOR) return;
    arena *roomiest = arenas_find_roomiest(max_size(here, size) + WORTH_MOVING_FOR);
    size_t activity = roomiest ? relaxed_load(&roomiest->lock.acquisitions) : 0;
    if (roomiest && roomiest == c->travel.candidate && activity == c->travel.candidate_activity)
        travel_to(c, roomiest);
    c->travel.candidate = roomiest;
    c->travel.candidate_activity = activity;
}
