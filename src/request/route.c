#include "request/route.h"

#include "arena/arenas.h"
#include "arena/direct.h"
#include "request/block.h"
#include "request/free.h"
#include "tcache/migrate.h"
#include "tcache/thread.h"

#include <string.h>

/* Rounding a chunk up to its class is a waste unless it can be cached. Caching one of over 32 KiB
 * is a kind of reserve. In a large heap, one of over 24 KiB must fit its class closely. */
size_class class_for_request(size_t size, size_t alignment) {
    size_class k = class_of(size, alignment);
    if (k == NO_CLASS || class_has_slabs(k)) return k;
    if (!setting(SETTING_CACHE)) return NO_CLASS;
    if (size <= COMMON_MAX * 3 / 4) return k;
    bool fits = class_fits_closely(k, size) || footprint_now() <= SMALL_HEAP_MAX;
    return fits && (size <= COMMON_MAX || setting(SETTING_RESERVE)) ? k : NO_CLASS;
}

/* A freed block becomes the program's again. */
static void *reuse_block(void *block, size_class k, request r) {
    mark_check(block);
    if (!class_has_slabs(k)) block_check_tags(block);
    mark_erase(block);
    return r.zeroed ? memset(block, 0, r.size) : block;
}

static void *take_chunk(arena *a, request r, size_class k) {
    return arena_allocate(a, r, class_has_slabs(k) ? NO_CLASS : k);
}

static void *take_from_arena(arena *a, request r, size_class k) {
    void *slot;
    if (class_has_slabs(k) && arena_take_blocks(a, k, &slot, 1)) return reuse_block(slot, k, r);
    return take_chunk(a, r, k);
}

/* A size that a program asks for again and again, such as a database's page, is not rounded. */
static void note_new_chunk(cache *c, size_t size) {
    enum { REPEATS_FOR_A_CLASS = 32 };
    c->repeats = size == c->last_miss ? c->repeats + 1 : 0;
    c->last_miss = size;
    if (unlikely(c->repeats == REPEATS_FOR_A_CLASS)) class_make_exact(size);
}

static void *take_from_home(cache *c, request r, size_class k) {
    if (!c) return take_from_arena(MAIN_ARENA, r, k);
    void *block = k ? cache_take(c, k, r.alignment) : NULL;
    if (block) block = reuse_block(block, k, r);
    if (!block && r.size > SMALL_MAX && r.size <= MEDIUM_MAX) note_new_chunk(c, r.size);
    migrate_to_unused_reserve(c, r.size);
    return block ? block : take_chunk(c->home, r, k);
}

static COLD void *take_from_any_arena(cache *c, request r, size_class k) {
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        void *block = take_from_arena(arenas[n], r, k);
        if (!block && k) block = take_chunk(arenas[n], r, NO_CLASS);
        if (block && c) migrate_to(c, arenas[n]);
        if (block) return block;
    }
    return NULL;
}

/* A call that must take no lock gets a mapping, however small the block. */
void *route_request(request r) {
    cache *c;
    if (unlikely(!thread_enter(&c))) return direct_allocate(r);
    size_class k = r.kind == KIND_BLOCK ? class_for_request(r.size, r.alignment) : NO_CLASS;
    void *block = direct_is_preferred(r) ? direct_allocate(r) : NULL;
    if (!block) block = take_from_home(c, r, k);
    if (unlikely(!block)) block = take_from_any_arena(c, r, k);
    thread_leave(c);
    free_deferred_blocks();
    return block;
}
