/* What an arena does for its callers. */
#pragma once

#include "arena/arena.h"

/* Housekeeping waits for no lock, and leaves trimming to a later step. */
typedef enum urgency { NOW, IN_PASSING } urgency;

/* ---- With the lock held ---- */

/* The bytes with no memory behind them that a request of this class, or of none, would use. */
size_t arena_cost(const arena *a, request r, size_class k);

/* Takes up to `wanted` blocks that bear marks and suit the request, and returns how many. None
 * means that a chunk should be cut for it alone. */
size_t arena_take_blocks(arena *a, request r, size_class k, void **blocks, size_t wanted);

/* Cuts that chunk, releases the lock, and returns the block or NULL. With a medium class, it has
 * that class's size and can be cached. */
void *arena_finish_request(arena *a, request r, size_class k);

/* Merges up to so many of the depot's blocks, and returns how many. See trim_if_due. */
size_t arena_merge_depot(arena *a, size_class k, size_t most);

/* ---- These take the lock ---- */

INLINE void *arena_allocate(arena *a, request r, size_class k) {
    lock_acquire(&a->lock);
    return arena_finish_request(a, r, k);
}

/* Returns false if it was to be done in passing, and the arena is locked. */
bool arena_free(void *block, urgency u);

/* Makes a block hold `size` bytes where it is, if it can. `k` and `kind` are as for a new one. */
bool arena_resize(void *block, size_t size, size_class k, chunk_kind kind);

typedef struct put_result {
    size_t left;   /* blocks whose arenas were locked. They are now at the front of the array. */
    size_t weight; /* the bytes that each block which is still out keeps in use */
} put_result;

/* Gives marked blocks back to whichever arenas own them. If the caller names its own arena, chunks
 * may wait in the depot of another. */
put_result arena_put_blocks(size_class k, void **blocks, size_t count, const arena *home,
                            urgency u);

/* Whether a block that the page map has just shown as of this class is back in its arena. */
bool arena_has_block(const void *block, size_class k);
