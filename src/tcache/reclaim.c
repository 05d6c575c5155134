#include "tcache/reclaim.h"

#include "os/clock.h"
#include "tcache/budget.h"
#include "tcache/candidates.h"
#include "tcache/storage.h"

/* The owner may still read an entry, though the closed gate keeps it from using one. Returns false
 * if the time ran out. */
static bool take_from_bin(cache *c, size_class k, deadline by) {
    urgency u = by == NO_DEADLINE ? NOW : IN_PASSING;
    for (size_t count, left = 0; !left && (count = min_size(cache_count(c, k), BLOCKS_PER_LOOK));) {
        void *blocks[BLOCKS_PER_LOOK], **entries = c->bases[k] + c->taken[k];
        for (size_t i = 0; i < count; i++)
            blocks[i] = __atomic_load_n(entries + i, __ATOMIC_RELAXED);
        left = arena_put_blocks(k, blocks, count, NULL, u).left;
        for (size_t i = 0; i < left; i++)
            __atomic_store_n(entries + count - left + i, blocks[i], __ATOMIC_RELAXED);
        c->taken[k] += count - left;
        if (u == IN_PASSING && clock_microseconds() >= by) return false;
    }
    return true;
}

/* What is left keeps its share, and so is tried again, unless the gate is to blame. */
bool cache_reclaim(cache *c, deadline by) {
    c->was_reclaimed = true;
    if (!c->storage) return true;
    for (size_class k = 0; k < CLASS_COUNT; k++) storage_close_bin(c, k);
    bool is_closed = !c->has_owner || gate_close(&c->gate), is_in_time = true;
    for (size_class k = 0; k < CLASS_COUNT && is_closed && is_in_time; k++)
        is_in_time = take_from_bin(c, k, by);
    budget_count(c);
    budget_set_share(c, is_closed ? c->counted.bytes : 0);
    return is_in_time;
}

/* The owner may be pushing and popping. Whatever is seen here was cached during this call. */
bool cache_holds(const cache *c, size_class k, const void *block) {
    for (size_t i = cache_count(c, k); i-- > 0;)
        if (__atomic_load_n(&c->bases[k][c->taken[k] + i], __ATOMIC_RELAXED) == block) return true;
    return false;
}

void cache_empty(cache *c) {
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        for (size_t count; (count = min_size(cache_count(c, k), BATCH_MAX)); c->taken[k] += count)
            arena_put_blocks(k, c->bases[k] + c->taken[k], count, NULL, NOW);
        cache_set_top(c, k, c->bases[k]);
        c->taken[k] = c->flushed[k] = 0;
    }
    budget_count(c);
    budget_set_share(c, 0);
    c->room = 0;
}

void cache_resume(cache *c) {
    if (c->storage) cache_empty(c);
    c->was_reclaimed = false;
    size_t largest = setting(SETTING_SAMPLING) ? SMALL_MAX : MEDIUM_MAX;
    c->size_limit = setting(SETTING_WATCHED) ? 0 : largest + 1;
    c->until_sample = 0;
    candidates_forget();
}
