/* The one place where a pointer from the program becomes something that can be trusted.
 *
 * A program is stopped only on evidence that it cannot have written: the page map, a boundary tag,
 * a slab's bitmap or a cache's list. What is inside a block is at most a hint to look at those. */
#pragma once

#include "arena/arena.h"
#include "map/mark.h"

typedef enum block_place { IN_SLOT, IN_CHUNK, IN_MAPPING } block_place;

/* A live block. */
typedef struct block_info {
    size_t usable;
    size_class cached_as; /* or NO_CLASS */
    block_place place;
} block_info;

/* Whether the block is certainly live and has a class, and its entry. NULL is not. This reads the
 * block, which is safe unless it starts a page: the program may have made that a guard page. */
INLINE bool block_is_live(const void *block, size_t *entry) {
    return likely(page_map_quick_entry(block, entry) && entry_has_block(*entry, &classes, block)) &&
           likely(!is_aligned(block, SMALLEST_PAGE)) && likely(!mark_may_be_set(block));
}

/* Stops the program unless a live block starts here. A freed one is the fault `if_freed`.
 * No lock may be held. */
block_info block_find(const void *block, fault if_freed);

/* Stops the program if the tag before or after a chunk's block has been overwritten. */
INLINE void block_check_tags(const void *block) {
    const chunk *c = chunk_of(block);
    chunk_checked_tag(process_key, chunk_at(c, tag_size(chunk_checked_tag(process_key, c))));
}
