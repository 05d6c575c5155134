/* Direct mappings: a huge block has one to itself, with no header, and grows by mremap.
 *
 * The page map has each one's size. Nothing here takes a lock, so a mapping can also serve a call
 * that must not wait for one, whatever its size. */
#pragma once

#include "map/request.h"

typedef struct direct_totals {
    size_t blocks, bytes;
    size_t most_blocks, most_bytes; /* ever */
} direct_totals;

/* The kernel allows only so many mappings. Past `mmap_max`, arenas serve. */
bool direct_is_preferred(request r);

/* Returns a zeroed block, or NULL. */
void *direct_allocate(request r);

/* The size of the mapping that starts at this address, or zero. */
size_t direct_size(const void *block);

/* Whether the last mapping that started here has been freed. */
bool direct_was_freed(const void *block);

/* Whether a wrapper of libc took this mapping, while Quarry was calling it. */
bool direct_is_wrappers(const void *block);

void direct_free(void *block);

/* Returns the block, which may have moved, or NULL if nothing has changed. */
void *direct_resize(void *block, size_t size);

INTERNAL struct direct_counts {
    _Alignas(CACHE_LINE) _Atomic size_t blocks;
    _Atomic size_t bytes, most_blocks, most_bytes;
} direct_counts;

INLINE direct_totals direct_count(void) {
    return (direct_totals){relaxed_load(&direct_counts.blocks), relaxed_load(&direct_counts.bytes),
                           relaxed_load(&direct_counts.most_blocks),
                           relaxed_load(&direct_counts.most_bytes)};
}

/* Calls `visit` for each mapping. */
void direct_visit(void (*visit)(span pages, void *context), void *context);
