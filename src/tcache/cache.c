/* Misses and overflows. docs/design.md has the rules that are named here. */
#include "tcache/cache.h"

#include "arena/blocks.h"
#include "tcache/capacity.h"

#include <string.h>

/* A batch is as many blocks as make the cost of a lock small for each. */
#define BATCH_BYTES (32 * KIB)
enum { BATCH_MAX = 128 };

enum {
    DRAINING_FLUSHES = 4, /* times its capacity: by chance, once in 256 overflows */
    REFUSALS_MAX = 4096,  /* blocks, before the bins that are no longer needed must make room */
    ALIGNED_SEARCH = 32,  /* blocks that a request for an alignment looks through */
};

cache no_cache SPARSE;
_Thread_local cache *thread_cache = &no_cache;

static size_t batch_of(size_t block_bytes) {
    return min_size(BATCH_BYTES / block_bytes, BATCH_MAX);
}

/* Returns a bin's oldest blocks, at least one. The result is as for arena_put_blocks. */
static size_t flush_down_to(cache *c, size_class k, size_t keep, const arena *home) {
    void **base = c->bases[k];
    size_t surplus = cache_count(c, k) - keep;
    size_t weight = arena_put_blocks(k, base, surplus, home);
    memmove(base, base + surplus, keep * sizeof *base);
    cache_set_top(c, k, base + keep);
    return weight;
}

static void halve_bin(cache *c, size_class k, uint64_t times) {
    size_t capacity = capacity_of(c, k) >> min_size(times, 16);
    if (cache_count(c, k) > capacity) flush_down_to(c, k, capacity, NULL);
    capacity_lower(c, k, capacity);
}

/* ---- The rules ---- */

void cache_shrink(cache *c, uint64_t halvings) {
    for (size_class k = 0; k < CLASS_COUNT; k++) halve_bin(c, k, halvings);
    c->refusals = 0;
}

static void grow_towards(cache *c, size_class k, size_t batch) {
    size_t capacity = min_size(2 * capacity_of(c, k) + 2, batch);
    if (capacity > capacity_of(c, k)) capacity_raise(c, k, capacity);
}

/* Rule 1. The blocks that the bin has flushed would have served this miss and the next ones.
 * Returns true if they were too many to make room for, and should come back a batch at a time. */
static bool grow_on_miss(cache *c, size_class k, size_t batch) {
    size_t flushed = c->flushed[k], capacity = capacity_of(c, k) + flushed;
    c->flushed[k] = 0;
    if (flushed == 0 || (capacity <= CAPACITY_MAX && capacity_raise(c, k, capacity))) return false;
    if (!class_has_slabs(k) && batch > 1 && flushed > 2 * batch) c->flushed[k] = flushed - batch;
    if (capacity <= CAPACITY_MAX && (c->refusals += flushed - c->flushed[k]) > REFUSALS_MAX)
        cache_shrink(c, 1);
    return c->flushed[k] > 0;
}

/* Rule 2. `weight` is the memory that each cached block may pin, which in sparse slabs is far more
 * than its size. */
static void resize_on_overflow(cache *c, size_class k, size_t count, size_t weight) {
    size_t capacity = capacity_of(c, k), batch = batch_of(weight);
    c->flushed[k] = (uint16_t)min_size(c->flushed[k] + count, UINT16_MAX);
    bool is_draining = c->flushed[k] > DRAINING_FLUSHES * capacity || weight > 2 * class_size(k);
    if (is_draining && capacity > batch)
        halve_bin(c, k, 1);
    else
        grow_towards(c, k, batch);
}

/* ---- Misses ---- */

/* The lowest address ends up on top, so that the program gets them in order. Half of a bin of slots
 * is left for frees. Chunks come in batches only where no frees are expected soon. */
static void refill(cache *c, size_class k) {
    void **base = c->bases[k];
    size_t room = class_has_slabs(k) ? (capacity_of(c, k) + 1) / 2 : capacity_of(c, k);
    size_t wanted = min_size(room, batch_of(block_weight(k)));
    size_t count = arena_take_blocks(c->home, k, base, max_size(wanted, 1));
    if (!class_has_slabs(k)) /* another core has them */
        for (size_t i = count; i > 0; i--) __builtin_prefetch(base[i - 1], 1);
    cache_set_top(c, k, base + count);
}

static void *take_aligned(cache *c, size_class k, size_t alignment) {
    void **base = c->bases[k];
    size_t count = cache_count(c, k);
    for (size_t i = count; i > excess(count, ALIGNED_SEARCH); i--) {
        void *block = base[i - 1];
        if (!is_aligned(block, alignment)) continue;
        base[i - 1] = base[count - 1];
        cache_set_top(c, k, base + count - 1);
        return block;
    }
    return NULL;
}

static void *take_from_batch(cache *c, size_class k, size_t alignment) {
    void *block;
    if (capacity_of(c, k) > 0) {
        if (cache_count(c, k) == 0) refill(c, k);
        return take_aligned(c, k, alignment);
    }
    bool any_suits = class_has_slabs(k) || alignment == BLOCK_ALIGNMENT;
    return any_suits && arena_take_blocks(c->home, k, &block, 1) ? block : NULL;
}

void *cache_take(cache *c, size_class k, size_t alignment) {
    void *block = take_aligned(c, k, alignment);
    if (block) return block;
    size_t batch = batch_of(block_weight(k));
    bool wants_batch = grow_on_miss(c, k, batch) && alignment == BLOCK_ALIGNMENT;
    if (!wants_batch && !arena_has_batches(c->home, k)) return NULL;
    grow_towards(c, k, batch);
    return take_from_batch(c, k, alignment);
}

/* ---- Overflows ---- */

void cache_put(cache *c, size_class k, void *block) {
    size_t count = cache_count(c, k), out = count - count / 2;
    if (count > 0 && count >= capacity_of(c, k))
        resize_on_overflow(c, k, out, flush_down_to(c, k, count - out, c->home));
    if (cache_push(c, k, block)) return;
    mark_set(block);
    resize_on_overflow(c, k, 1, arena_put_blocks(k, &block, 1, c->home));
}

/* ---- Emptying ---- */

static void take_rest_of_bin(cache *c, size_class k) {
    size_t count = cache_count(c, k);
    if (count == 0) return;
    arena_put_blocks(k, c->bases[k] + c->taken[k], count, NULL);
    c->taken[k] += count;
}

void cache_flush(cache *c) {
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        take_rest_of_bin(c, k);
        cache_set_top(c, k, c->bases[k]);
        c->taken[k] = c->flushed[k] = 0;
    }
}

void cache_reset(cache *c) {
    if (c->storage) {
        cache_flush(c);
        capacity_reset(c);
    }
    c->was_reclaimed = false;
    c->size_limit = setting(SETTING_WATCHED) || setting(SETTING_SAMPLING) ? 0 : MEDIUM_MAX + 1;
    c->until_sample = 0;
}

/* If the gate will not close, the owner empties the cache at its next slow call. */
void cache_reclaim(cache *c) {
    c->was_reclaimed = true;
    size_t count = 0;
    for (size_class k = 0; c->storage && k < CLASS_COUNT; k++) {
        capacity_lower(c, k, 0);
        count += cache_count(c, k);
    }
    if (count == 0 || !gate_close(c->gate)) return;
    for (size_class k = 0; k < CLASS_COUNT; k++) take_rest_of_bin(c, k);
}

/* ---- Looking inside ---- */

/* The owner may be pushing and popping. Whatever is seen here was cached during this call. */
bool cache_holds(const cache *c, size_class k, const void *block) {
    for (size_t i = cache_count(c, k); i-- > 0;)
        if (__atomic_load_n(&c->bases[k][c->taken[k] + i], __ATOMIC_RELAXED) == block) return true;
    return false;
}

const char *cache_verify(const cache *c) {
    size_t bytes = 0;
    for (size_class k = 0, mapped; k < CLASS_COUNT; k++) {
        if (cache_count(c, k) > capacity_of(c, k))
            return "a cache's bin holds more than its capacity";
        for (size_t i = 0; i < cache_count(c, k); i++) {
            const void *block = c->bases[k][i];
            if (!page_map_find_block(block, &mapped) || mapped != k)
                return "a cache's bin holds something that is not of its class";
            if (!mark_is_set(block)) return "a block was written after it was freed";
        }
        if (capacity_of(c, k)) bytes += capacity_of(c, k) * class_footprint(k);
    }
    return bytes == c->capacity_bytes ? NULL : "a cache's count of bytes is wrong";
}
