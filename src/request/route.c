#include "request/route.h"

#include "arena/arenas.h"
#include "map/direct.h"
#include "request/block.h"
#include "request/free.h"
#include "tcache/housekeeping.h"
#include "tcache/rules.h"
#include "tcache/thread.h"

#include <string.h>

/* Rounding a chunk up to its class is a waste unless it can be cached. Caching one of more than two
 * batches' bytes is a kind of reserve. */
size_class class_for_request(size_t size, size_t alignment) {
    size_class k = class_of(size, alignment);
    if (k < FIRST_MEDIUM_CLASS) return k;
    bool is_wanted = size <= 2 * BATCH_BYTES + MEDIUM_EXTRA || setting(SETTING_RESERVE);
    return is_wanted && setting(SETTING_CACHE) ? k : NO_CLASS;
}

/* A freed block becomes the program's again. */
static void *reuse_block(void *block, size_class k, request r) {
    mark_check(block);
    if (!class_has_slabs(k)) block_check_tags(block);
    mark_erase(block);
    return r.zeroed ? memset(block, 0, r.size) : block;
}

/* The arena is locked, until this returns. The rest of what is `wanted` goes to the cache. */
static void *take_from_arena(arena *a, cache *c, request r, size_class k, size_t wanted) {
    void *one, **batch = wanted > 1 ? c->bases[k] : &one;
    size_t count = k ? arena_take_blocks(a, r, k, batch, wanted) : 0;
    if (!count) return arena_finish_request(a, r, k);
    lock_release(&a->lock);
    void *block = batch[count - 1];
    if (c) cache_note_refill(c, k, count - 1);
    return reuse_block(block, k, r);
}

static void *take_from_home(cache *c, request r, size_class k) {
    void *block = c && k ? cache_take(c, k, r.alignment) : NULL;
    if (block) return reuse_block(block, k, r);
    size_t wanted = c && k ? cache_note_miss(c, k) : 1;
    return take_from_arena(arenas_enter(c ? c->home : MAIN_ARENA, r, k), c, r, k, wanted);
}

static COLD void *take_from_any_arena(request r, size_class k) {
    void *block = NULL;
    for (unsigned n = 1; n <= arenas_in_use() && !block; n++) {
        lock_acquire(&arenas[n]->lock);
        block = take_from_arena(arenas[n], NULL, r, k, 1);
        if (!block && k) block = arena_allocate(arenas[n], r, NO_CLASS);
    }
    return block;
}

/* A call that must take no lock gets a mapping, however small the block. */
INLINE void *try_request(request r) {
    cache *c;
    if (unlikely(!thread_enter(&c))) return direct_allocate(r);
    size_class k = r.kind == KIND_BLOCK ? class_for_request(r.size, r.alignment) : NO_CLASS;
    void *block = direct_is_preferred(r) ? direct_allocate(r) : NULL;
    if (!block) block = take_from_home(c, r, k);
    if (unlikely(!block)) block = take_from_any_arena(r, k);
    thread_leave(c);
    free_deferred_blocks();
    return block;
}

bool route_give_back(size_t pad) {
    free_deferred_blocks();
    size_t before = footprint_now();
    thread_empty_cache();
    bool any = footprint_now() < before;
    return housekeeping_trim(pad) || any;
}

/* They are of use only to a request that the kernel has refused, not the limit. */
bool route_give_up_addresses(size_t bytes) {
    if (!route_is_conceivable(bytes) || !footprint_has_room(bytes) ||
        !lock_enter(&housekeeping_lock))
        return false;
    bool has_room = arenas_give_up_addresses(bytes);
    lock_release(&housekeeping_lock);
    return has_room;
}

/* Memory may be free in caches or kept as reserve, and addresses may be free in holes. */
static COLD void *give_back_and_try_again(request r) {
    if (!route_is_conceivable(r.size) || !route_is_conceivable(r.alignment)) return NULL;
    route_give_back(0);
    void *block = try_request(r);
    return block || !route_give_up_addresses(r.size + r.alignment) ? block : try_request(r);
}

void *route_request(request r) {
    void *block = try_request(r);
    return likely(block) ? block : give_back_and_try_again(r);
}
