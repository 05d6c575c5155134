/* Misses and overflows, and how a bin earns its capacity.
 *
 * Every bin starts with none. It grows quickly if it misses after spilling blocks, since they could
 * have been reused. A bin that only allocates, or only frees, gets just enough to share the cost of
 * a lock among a batch, and only once the thread has shown that it is a busy one. */
#include "tcache/cache.h"

#include "arena/arenas.h"
#include "tcache/budget.h"

enum {
    WARM_UP_CALLS = 256,   /* slow calls before a thread counts as busy */
    TRANSFER_MAX = 255,    /* blocks: by then a lock costs each next to nothing */
    CAPACITY_MAX = 8192,   /* blocks: bounds the work of one flush */
    DRAINING_BLOCKS = 192, /* what a thread that only frees may hold: each pins a slab */
    SPARSE_CAPACITY = 32,  /* blocks, where each may pin a slab all by itself */
    FIRST_CAPACITY = 8,    /* blocks: what a small bin earns at once, to learn quickly */
    MANY_BINS = 32,        /* at two lists of 64 KiB each, they fill the default budget */
    DENIALS_MAX = 256,     /* refusals of growth before the largest bins make room */
};

/* So much spilled with no miss in between is seldom chance: the program frees in rounds. */
#define LONG_STREAK (256 * KIB)

static size_t capacity_of(const cache *c, size_class k) {
    return (size_t)relaxed_load(&c->bins[k].capacity);
}

/* How many blocks should move at a time. With many classes in use, long batches of chunks would not
 * all fit in a cache or a depot. */
static size_t transfer_size(const cache *c, size_class k) {
    unsigned bytes = class_is_small(k) || c->open_bins > MANY_BINS ? 32 * KIB : 64 * KIB;
    return min_size(max_size(bytes / (unsigned)class_size(k), 2), TRANSFER_MAX);
}

static batch take_active(cache *c, size_class k) {
    int32_t capacity = relaxed_load(&c->bins[k].capacity);
    batch b = {c->first[k], (size_t)(capacity - relaxed_load(&c->room[k]))};
    c->first[k] = LIST_END;
    relaxed_store(&c->room[k], capacity);
    return b;
}

/* The active list must be empty. */
static void set_active(cache *c, size_class k, batch b) {
    c->first[k] = b.first;
    counter_add(&c->room[k], -(int32_t)b.count);
}

static batch swap_spare(cache_bin *b, batch spare) {
    batch old = {b->spare, (size_t)relaxed_load(&b->spare_count)};
    b->spare = spare.first;
    relaxed_store(&b->spare_count, (uint16_t)spare.count);
    return old;
}

/* ---- Capacity ---- */

/* A unit of capacity is a block in each of the two lists. */
static size_t unit_cost(size_class k) {
    return 2 * class_footprint(k);
}

static void set_capacity(cache *c, size_class k, size_t capacity) {
    size_t old = capacity_of(c, k);
    if (capacity == old) return;
    if (capacity < old) {
        budget_release(c, (old - capacity) * unit_cost(k));
    } else {
        size_t wanted = (capacity - old) * unit_cost(k), room = budget_room(c, wanted);
        if (room < wanted) {
            c->denials++;
            capacity = old + (capacity - old) * room / wanted;
        }
        c->budget_used += (capacity - old) * unit_cost(k);
    }
    if (class_is_medium(k)) c->medium_budget_used += (capacity - old) * unit_cost(k);
    c->open_bins += (size_t)(capacity > 0) - (size_t)(old > 0);
    relaxed_store(&c->bins[k].capacity, (uint16_t)capacity);
    counter_add(&c->room[k], (int32_t)capacity - (int32_t)old);
}

static void shrink_bin(cache *c, size_class k, size_t capacity) {
    if (capacity == 0) c->bins[k].reused = false;
    if (capacity_of(c, k) == 0) return;
    arena_return_batch(k, swap_spare(&c->bins[k], EMPTY_BATCH));
    if (cache_count(c, k) > capacity) arena_return_batch(k, take_active(c, k));
    set_capacity(c, k, capacity);
}

void cache_review(cache *c) {
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        if (!c->bins[k].busy) shrink_bin(c, k, capacity_of(c, k) / 2);
        c->bins[k].busy = false;
    }
}

/* The budget is spent. Those that still need what they had will earn it back. */
static void halve_largest_bins(cache *c) {
    size_t mean = c->budget_used / max_size(c->open_bins, 1);
    for (size_class k = 0; k < CLASS_COUNT; k++)
        if (capacity_of(c, k) * unit_cost(k) >= mean) shrink_bin(c, k, capacity_of(c, k) / 2);
    c->denials = 0;
}

void cache_empty(cache *c) {
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        shrink_bin(c, k, 0);
        c->bins[k].spilled = c->bins[k].fetch = 0;
    }
}

static bool is_warm(const cache *c) {
    return c->slow_calls > WARM_UP_CALLS;
}

/* Batches grow by a quarter at a time, so that little is fetched which is never used. */
static size_t next_batch_size(const cache *c, size_class k, size_t size) {
    return min_size(size + size / 4 + 2, transfer_size(c, k));
}

static void raise_capacity(cache *c, size_class k, size_t capacity) {
    capacity = min_size(capacity, arena_is_sparse(c->home, k) ? SPARSE_CAPACITY : CAPACITY_MAX);
    if (capacity > capacity_of(c, k)) set_capacity(c, k, capacity);
}

void cache_grant(cache *c, size_class k, size_t capacity) {
    raise_capacity(c, k, capacity);
    c->bins[k].reused = true;
}

/* The part of the budget that medium bins may have without earning more. */
static size_t medium_share(void) {
    return setting(SETTING_CACHE) / 4;
}

/* Blocks that come and go at random would fill any cache, for fewer and fewer extra hits. Only
 * rounds may have the whole budget, and aligned blocks, which are slow to cut. Medium ones get most
 * of it while misses take much of the thread's time. */
static bool is_worth_growing(const cache *c, size_class k, size_t capacity) {
    size_t cost = (capacity - capacity_of(c, k)) * unit_cost(k), budget = setting(SETTING_CACHE);
    if (c->works_in_rounds || k >= FIRST_ALIGNED_CLASS) return true;
    if (class_is_medium(k)) {
        bool pays = c->pace.is_hurried && class_size(k) <= COMMON_MAX && setting(SETTING_RESERVE);
        return c->medium_budget_used + cost <= (pays ? budget - budget / 8 : medium_share());
    }
    size_t beside_medium = c->budget_used - excess(c->medium_budget_used, medium_share());
    return capacity <= 4 * FIRST_CAPACITY || beside_medium + cost <= budget / 2;
}

static void grow_for_reuse(cache *c, size_class k) {
    cache_bin *b = &c->bins[k];
    size_t capacity = capacity_of(c, k) + max_size(capacity_of(c, k), b->spilled / 2 + 1);
    if (class_is_small(k)) capacity = max_size(capacity, FIRST_CAPACITY);
    if (is_worth_growing(c, k, capacity))
        raise_capacity(c, k, capacity);
    else
        c->denials++;
    b->reused = true;
    b->spilled = 0;
}

static void learn_from_miss(cache *c, size_class k) {
    cache_bin *b = &c->bins[k];
    if (c->streak) c->works_in_rounds = c->streak >= LONG_STREAK;
    c->streak = 0;
    if (c->denials > DENIALS_MAX) halve_largest_bins(c);
    if (b->spilled) grow_for_reuse(c, k);
    bool comes_in_batches = class_is_small(k) || depot_ask(&c->home->depot, k);
    if (comes_in_batches && (b->reused || is_warm(c))) {
        b->fetch = (uint8_t)next_batch_size(c, k, b->fetch);
        raise_capacity(c, k, b->fetch);
    }
}

/* For a bin whose blocks nobody wants. Blocks that come in long runs from one slab pin few, so
 * more may wait. A medium block is better merged at once. */
static size_t draining_capacity(const cache *c, size_class k, size_t run_length) {
    if (!is_warm(c) || !class_is_small(k)) return 0;
    size_t share = DRAINING_BLOCKS / ((unsigned)c->open_bins + 1) + 1;
    return min_size(transfer_size(c, k) / 2, max_size(share, 3 * run_length - 2));
}

/* ---- Misses ---- */

static batch refill(cache *c, size_class k) {
    learn_from_miss(c, k);
    size_t most = max_size(capacity_of(c, k), 1);
    size_t wanted = min_size(most, max_size(c->bins[k].fetch, 1));
    batch b = arena_take_batch(c->home, k, wanted, most);
    tide_note_taken(&c->tide, max_size(b.count, 1) * class_footprint(k));
    return b;
}

void *cache_take(cache *c, size_class k) {
    void *block = cache_pop(c, k);
    if (block) return block;
    if (c->first[k] != LIST_END) misuse_report(FAULT_WRITE_AFTER_FREE, c->first[k]);

    c->bins[k].busy = true;
    batch b = swap_spare(&c->bins[k], EMPTY_BATCH);
    if (b.count == 0) b = refill(c, k);
    if (b.count == 0) return NULL;
    freed *taken = batch_pop(&b);
    set_active(c, k, b);
    freed_erase(taken);
    return taken;
}

/* ---- Overflows ---- */

/* A depot is for blocks that another thread, or this one's next round, will want soon. */
static bool suits_depot(const cache *c, size_class k, batch b) {
    if (!c->bins[k].reused && !is_warm(c)) return false;
    if (c->bins[k].reused && c->works_in_rounds) return true;
    return arena_of(b.first) != c->home || relaxed_load(&c->home->threads) > 1;
}

/* Churn has turned to freeing, so the thread may be about to sleep. */
static bool has_stopped_churning(const cache *c, size_class k) {
    return c->bins[k].reused && !c->works_in_rounds && c->streak >= LONG_STREAK;
}

static void spill(cache *c, size_class k, batch out) {
    cache_bin *b = &c->bins[k];
    b->spilled = (uint16_t)min_size(b->spilled + out.count, 2 * CAPACITY_MAX);
    size_t bytes = out.count * class_footprint(k);

    b->fetch -= b->fetch / 4;
    c->streak += bytes;
    const arena *owner = arena_of(out.first);
    size_t visits = suits_depot(c, k, out) ? arena_offer_batch(k, out) : arena_return_batch(k, out);
    if (visits == 0) {
        tide_note_taken(&c->tide, bytes);
        raise_capacity(c, k, next_batch_size(c, k, capacity_of(c, k)));
        return;
    }
    if (tide_note_given(&c->tide, bytes)) cache_empty(c);
    if (has_stopped_churning(c, k) && c->medium_budget_used > medium_share()) halve_largest_bins(c);
    if (!b->reused) set_capacity(c, k, draining_capacity(c, k, out.count / visits));
    if (arena_is_sparse(owner, k) && capacity_of(c, k) > SPARSE_CAPACITY)
        shrink_bin(c, k, SPARSE_CAPACITY);
}

void cache_put(cache *c, size_class k, void *block) {
    if (cache_push(c, k, block)) return;

    cache_bin *b = &c->bins[k];
    b->busy = true;
    if (capacity_of(c, k) > 0) {
        batch full = take_active(c, k);
        if (b->reused) full = swap_spare(b, full);
        if (full.count > 0) spill(c, k, full);
        if (cache_push(c, k, block)) return;
    }
    batch single = EMPTY_BATCH;
    batch_push(&single, block);
    spill(c, k, single);
}

const char *cache_verify(const cache *c) {
    size_t budget = 0;
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        size_t spare = (size_t)relaxed_load(&c->bins[k].spare_count);
        const char *problem = batch_verify((batch){c->first[k], cache_count(c, k) - spare});
        if (problem || (problem = batch_verify((batch){c->bins[k].spare, spare}))) return problem;
        if (relaxed_load(&c->room[k]) < 0) return "a cache's bin holds more than its capacity";
        budget += capacity_of(c, k) * unit_cost(k);
    }
    return budget == c->budget_used ? NULL : "a cache's budget is wrong";
}
