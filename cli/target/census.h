/* A census of the target's heap: what its resident pages hold.
 *
 * Free bytes are trimmable if they fill whole pages of a gap between live blocks, unless that is in
 * a slab too full to dissolve. The others are pinned. Cached blocks count as cached, and pin
 * nothing, since a trim flushes them. */
#pragma once

#include "target/page_set.h"
#include "target/target.h"

/* In resident bytes. */
typedef struct heap_parts {
    size_t live, cached, trimmable, pinned, overhead, private_heaps;
} heap_parts;

/* A resident page of an arena that has live bytes. `pinned` includes the pages after it that are
 * free but cannot be released. */
typedef struct kept_page {
    uintptr_t start;
    uint32_t live, pinned;
} kept_page;

/* Blocks of about one size: up to SMALL_MAX a size class, and from there a power of two. */
typedef struct size_group {
    size_t blocks, live;                  /* resident or not */
    size_t pinning_blocks, pinning_bytes; /* those that are next to pinned bytes */
    size_t resident;                      /* of the live bytes */
    size_t pinned;                        /* half of each gap goes to the block at either end */
} size_group;

enum { SIZE_GROUPS = SMALL_CLASSES + 64 };

typedef struct heap_census {
    heap_parts parts;
    heap_parts unseen; /* of those, in pages that no earlier census with the same set has counted */
    size_t unreleased; /* of the pinned bytes, those in pages that the kernel did not take back */
    size_t in_slabs;   /* free resident bytes, trimmable or pinned */
    size_t absent;     /* live bytes that are not resident */
    size_t mapped;     /* in arenas, direct mappings and private heaps */
    size_t private_live;              /* of private_heaps */
    const private_heap *largest_heap; /* or NULL */
    size_t largest_heap_bytes;
    size_group groups[SIZE_GROUPS];
    size_t page_size;
    kept_page *pages; /* in the order of their addresses */
    size_t page_count, page_room;
} heap_census;

/* Walks the heap. Call mirror_refresh first. `seen` is for the processes of a tree, or NULL. */
heap_census census_take(const target *t, page_set *seen);
void census_free(heap_census *c);

/* The largest size in a group. */
size_t census_group_size(size_t group);

typedef struct kept_bytes {
    size_t pinned, live;
} kept_bytes;

/* The free and the live bytes in the resident pages that a block keeps. The block's own share of
 * them is `pinned * size / live`; `live` is never less than `size`. */
kept_bytes census_kept_by(const heap_census *c, const void *block, size_t size);
