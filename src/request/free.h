/* Freeing, and the other questions about a block that the program hands in. */
#pragma once

#include "request/block.h"
#include "tcache/cache.h"

void call_free_slowly(void *block, const char *call);

/* For a block at guard pages, or any under a memory checker. `caller` is as in guard/guard.h. */
void free_observed(void *block, const void *caller);

/* The hit path. NULL is in no leaf of the page map, or has no entry there. */
INLINE void call_free(void *block, const char *call) {
    cache *c = thread_cache;
    size_t entry;
    if (unlikely(!page_map_quick_entry(block, &entry) ||
                 !entry_has_block(entry, &c->classes, block) || mark_may_be_set(block) ||
                 !cache_push(c, entry_class(entry), block)))
        call_free_slowly(block, call);
}

/* Blocks whose free could take no lock, linked through their first words. */
INTERNAL void *_Atomic deferred_blocks;

void free_deferred_slowly(void);

/* No lock may be held. */
INLINE void free_deferred_blocks(void) {
    if (unlikely(relaxed_load(&deferred_blocks))) free_deferred_slowly();
}

/* Stops the program unless the block has this size and alignment, or more. */
void check_sized_free(const void *block, size_t alignment, size_t size, const char *call);

size_t call_usable_size(const void *block, const char *call);
