#include "tcache/rules.h"

#include "map/loose.h"
#include "tcache/budget.h"
#include "tcache/storage.h"

#include <string.h>

/* For blocks that each keep so many bytes in use. */
static size_t batch_of(size_t weight) {
    return min_size(BATCH_BYTES / weight, BATCH_MAX);
}

/* The most that a miss fetches. Medium blocks come in such numbers only from a depot. */
static size_t refill_of(size_class k) {
    return batch_of(class_footprint(k) / (class_has_slabs(k) ? 1 : DEPOT_BATCHES));
}

/* Returns a bin's oldest blocks, a lock's worth at a time, and then their weight. */
static size_t flush_down_to(cache *c, size_class k, size_t keep, urgency u) {
    void **base = c->bases[k];
    size_t count = cache_count(c, k), gone = 0;
    put_result put = {0, class_footprint(k)};
    while (gone + keep < count && put.left == 0) {
        size_t batch = min_size(count - keep - gone, BATCH_MAX);
        put = arena_put_blocks(k, base + gone, batch, u == NOW ? c->home : NULL, u);
        memmove(base + gone + batch - put.left, base + gone, put.left * sizeof *base);
        gone += batch - put.left;
    }
    memmove(base, base + gone, (count - gone) * sizeof *base);
    cache_set_top(c, k, base + count - gone);
    c->room += (ptrdiff_t)(gone * class_footprint(k));
    return put.weight;
}

/* ---- A bin's capacity ---- */

static void grow_bin(cache *c, size_class k, size_t capacity) {
    if (capacity > c->capacities[k] && budget_admits(c)) storage_grow_bin(c, k, capacity);
}

static void double_bin(cache *c, size_class k, size_t most) {
    grow_bin(c, k, min_size(2 * c->capacities[k] + 2, most));
}

static void shrink_bin(cache *c, size_class k, size_t capacity, urgency u) {
    if (cache_count(c, k) > capacity) flush_down_to(c, k, capacity, u);
    c->capacities[k] = (uint16_t)max_size(capacity, cache_count(c, k));
}

/* Rule 2: blocks that go only one way go in batches. In sparse slabs, each cached block keeps far
 * more in use than its size, so a batch is fewer. */
static void flush_on_overflow(cache *c, size_class k) {
    size_t count = cache_count(c, k), weight = flush_down_to(c, k, count / 2, NOW);
    size_t capacity = c->capacities[k], two_batches = 2 * batch_of(weight);
    bool is_draining =
        c->flushed[k] >= DRAINING_CAPACITIES * capacity || weight > 2 * class_footprint(k);
    if (is_draining && capacity > two_batches)
        shrink_bin(c, k, max_size(capacity / 2, two_batches), NOW);
    else
        double_bin(c, k, two_batches);
    storage_open_bin(c, k);
    c->flushed[k] = min_size(c->flushed[k] + max_size(count - cache_count(c, k), 1), UINT16_MAX);
}

/* ---- The cache's share ---- */

/* Halves the fullest bins until the cache has so much room. */
static void shed(cache *c, ptrdiff_t room, urgency u) {
    size_t held = relaxed_load(&c->share) - (size_t)c->room;
    for (size_t least = held / SHED_FRACTION; c->room < room && least > 0; least /= SHED_FRACTION) {
        for (size_class k = CLASS_COUNT - 1; k != NO_CLASS && c->room < room; k--) {
            if (cache_count(c, k) * class_footprint(k) < least) continue;
            shrink_bin(c, k, cache_count(c, k) / 2, u);
            if (c->ends[k] != c->bases[k]) storage_open_bin(c, k);
        }
    }
}

/* Rule 3: a cache that is full asks for twice its share. */
static bool has_room(cache *c, size_t bytes) {
    if (c->room < (ptrdiff_t)bytes)
        budget_ask(c, 2 * relaxed_load(&c->share) + max_size(bytes, BATCH_BYTES));
    return c->room >= (ptrdiff_t)bytes;
}

/* Rule 1: each period a bin halves, but keeps two batches while it is in use. Closing it shows
 * whether it is. */
NOINLINE void cache_age(cache *c, uint64_t periods) {
    for (size_class k = NO_CLASS + 1; k < CLASS_COUNT; k++) {
        size_t capacity = c->capacities[k], least = 2 * max_size(batch_of(class_footprint(k)), 1);
        size_t halved = max_size(capacity >> min_size(periods, 16), min_size(capacity, least));
        bool is_in_use = c->ends[k] != c->bases[k];
        if (capacity) shrink_bin(c, k, is_in_use ? halved : 0, IN_PASSING);
        storage_close_bin(c, k);
    }
    size_t share = relaxed_load(&c->share);
    budget_ask(c, max_size(share / 2, share - (size_t)c->room));
    shed(c, 0, IN_PASSING);
    storage_fit(c);
    budget_count(c);
}

/* ---- Misses ---- */

void *cache_take(cache *c, size_class k, size_t alignment) {
    void **base = c->bases[k];
    size_t count = cache_count(c, k);
    for (size_t i = count; i > excess(count, ALIGNED_SEARCH); i--) {
        void *block = base[i - 1];
        if (!is_aligned(block, alignment)) continue;
        base[i - 1] = base[count - 1];
        cache_set_top(c, k, base + count - 1);
        c->room += (ptrdiff_t)class_footprint(k);
        gate_open(&c->gate);
        return block;
    }
    return NULL;
}

/* Rule 1: a bin that misses grows by what it has flushed, if that could all be cached. A refill
 * leaves half of the bin for frees, and most of the cache's room for other bins. */
size_t cache_note_miss(cache *c, size_class k) {
    size_t capacity = c->capacities[k] + c->flushed[k];
    if (capacity <= CAPACITY_MAX && capacity * class_footprint(k) <= setting(SETTING_CACHE))
        grow_bin(c, k, capacity);
    c->flushed[k] = 0;
    storage_open_bin(c, k);
    size_t size = class_footprint(k), wanted = min_size(c->capacities[k] / 2, refill_of(k));
    if (wanted <= 1 || cache_count(c, k) > 0) return 1;
    if (has_room(c, SHED_FRACTION * wanted * size)) return wanted;
    return 1 + (c->room > 0 ? (size_t)c->room / SHED_FRACTION / size : 0);
}

void cache_note_refill(cache *c, size_class k, size_t count) {
    if (count) cache_set_top(c, k, c->bases[k] + count);
    c->room -= (ptrdiff_t)(count * class_footprint(k));
    double_bin(c, k, 2 * refill_of(k));
}

/* ---- Overflows ---- */

void cache_put(cache *c, size_class k, void *block) {
    size_t size = class_footprint(k);
    storage_open_bin(c, k);
    if (cache_count(c, k) >= c->capacities[k]) flush_on_overflow(c, k);
    if (c->capacities[k] && !has_room(c, size)) {
        size_t part = relaxed_load(&c->share) / SHED_FRACTION;
        shed(c, size <= part ? (ptrdiff_t)part : 0, NOW);
    }
    if (cache_push(c, k, block)) return;
    mark_set(block);
    arena_put_blocks(k, &block, 1, c->home, NOW);
}

const char *cache_verify(const cache *c) {
    for (size_class k = 0, mapped; k < CLASS_COUNT; k++) {
        if (cache_count(c, k) > c->capacities[k])
            return "a cache's bin holds more than its capacity";
        for (size_t i = 0; i < cache_count(c, k); i++) {
            const void *block = c->bases[k][i];
            if (!map_find_cacheable(block, &mapped) || mapped != k)
                return "a cache's bin holds something that is not of its class";
            if (!mark_is_set(block)) return "a block was written after it was freed";
        }
    }
    bool adds_up = cache_total(c).bytes + (size_t)c->room == relaxed_load(&c->share);
    return adds_up ? NULL : "a cache's count of bytes is wrong";
}
