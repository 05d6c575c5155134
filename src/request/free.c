#include "request/free.h"

#include "arena/blocks.h"
#include "guard/guard.h"
#include "map/direct.h"
#include "map/loose.h"
#include "request/checked.h"
#include "sampling/sampler.h"
#include "tcache/rules.h"
#include "tcache/thread.h"

#include <string.h>

enum { FILL_BYTE = 0xDF }; /* as a pointer it faults; as a number it is absurd */

void *_Atomic deferred_blocks;

static void fill_freed(void *block, size_t size) {
    size_t perturb = setting(SETTING_PERTURB);
    memset(block, perturb ? (int)perturb : FILL_BYTE, size);
}

static void put_away(cache *c, void *block, block_info found) {
    if (sampler_may_know(block, found.place == IN_CHUNK, found.place == IN_MAPPING))
        samples_remove(block);
    if (unlikely(setting(SETTING_WATCHED)) && found.place != IN_MAPPING)
        fill_freed(block, found.usable);

    if (c && found.cached_as) {
        cache_put(c, found.cached_as, block);
    } else if (found.place == IN_MAPPING) {
        direct_free(block);
    } else if (found.place == IN_CHUNK) {
        arena_free(block, NOW);
    } else {
        mark_set(block);
        arena_put_blocks(found.cached_as, &block, 1, NULL, NOW);
    }
}

/* For a call that must take no lock. A mapping needs none, unless it has been sampled; but a
 * wrapper of libc must not be called from within itself. */
static COLD void defer_free(void *block, block_info found) {
    if (found.place == IN_MAPPING &&
        (os_is_in_libc ? direct_is_wrappers(block) : !sampler_may_know(block, false, true))) {
        direct_free(block);
        return;
    }
    void *next = relaxed_load(&deferred_blocks);
    do *(void **)block = next;
    while (!atomic_compare_exchange_weak(&deferred_blocks, &next, block));
}

static void free_block(void *block) {
    block_info found = block_find(block, FAULT_DOUBLE_FREE);
    if (found.place == IN_CHUNK) block_check_tags(block);
    cache *c;
    if (likely(thread_enter_briefly(&c))) {
        put_away(c, block, found);
        thread_leave(c);
    } else {
        defer_free(block, found);
    }
}

COLD void free_deferred_slowly(void) {
    if (locks_held) return;
    for (void *block = atomic_exchange(&deferred_blocks, NULL), *next; block; block = next) {
        next = *(void **)block;
        free_block(block);
    }
}

NOINLINE void free_observed(void *block, const void *caller) {
    if (CHECKED) {
        checked_free(block);
        return;
    }
    if (relaxed_load(&samples_were_taken)) samples_remove_if_safe(block);
    guard_free(block, caller);
}

/* The hit path misses loose blocks, and those of some leaves. They too are cached with no lock. */
NOINLINE void call_free_slowly(void *block, const char *call) {
    size_class k;
    if (!block || (map_find_cacheable(block, &k) && !mark_may_be_set(block) &&
                   cache_push(thread_cache, k, block)))
        return;
    current_call = call;
    if (CHECKED || guard_owns(block))
        free_observed(block, __builtin_return_address(0));
    else
        free_block(block);
}

static size_t usable_size(const void *block, fault if_freed, const char *call) {
    size_t entry;
    if (block_is_live(block, &entry)) return class_size(entry_class(entry));
    current_call = call;
    if (guard_owns(block)) return guard_usable_size(block, if_freed, __builtin_return_address(0));
    return CHECKED ? checked_size(block, if_freed) : block_find(block, if_freed).usable;
}

void check_sized_free(const void *block, size_t alignment, size_t size, const char *call) {
    if (size <= usable_size(block, FAULT_DOUBLE_FREE, call) && is_aligned(block, alignment)) return;
    current_call = call;
    misuse_report(FAULT_WRONG_SIZE, block);
}

/* A block that starts a page may have a guard page there, and so is not searched for a mark. */
size_t call_usable_size(const void *block, const char *call) {
    size_class k;
    if (is_aligned(block, SMALLEST_PAGE) && page_map_find_block(block, &k)) return class_size(k);
    return block ? usable_size(block, FAULT_USE_AFTER_FREE, call) : 0;
}
