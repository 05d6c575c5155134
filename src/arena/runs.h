/* Runs: chunks that hold loose blocks, which have a slab's class but lie in no slab.
 *
 *   +-----+-------+-------+- -+-------+-----+            +-----+-------+-----+
 *   | tag | block | block | 0 | block | tag |    hole    | tag | block | tag |
 *   +-----+-------+-------+- -+-------+-----+            +-----+-------+-----+
 *
 * The slots that were out when a slab dissolved are loose, and so are small blocks that were cut
 * from holes. The page map says where each is (map/loose.h). A run splits as its blocks are freed.
 * A run's kind is KIND_SLAB.
 *
 * A block is followed by another, or else by the first word of a mark. That reveals an overrun, or
 * a write to a freed neighbour, as a free slot would. The rest of a gap that is too short to be a
 * hole is zeroed, so going back from a block 16 bytes at a time, past its neighbours, finds the
 * run's tag.
 *
 * Everything here is under the arena's lock. See trim_if_due. */
#pragma once

#include "arena/slab.h"
#include "map/loose.h"
#include "map/mark.h"

/* For the end of a loose block. */
INLINE bool runs_end_is_intact(const char *end) {
    return loose_starts_at(end) || mark_may_be_set(end);
}

/* Turns a slab into runs and holes. Returns false, with nothing changed, if it cannot. */
bool runs_replace_slab(arena *a, slab *s, size_class k);

/* Cuts up to `wanted` marked blocks from holes, and returns how many. */
size_t runs_take(arena *a, size_class k, size_t alignment, void **blocks, size_t wanted);

/* Puts back some blocks from the front of the array, and returns how many. */
size_t runs_put(arena *a, size_class k, void *const *blocks, size_t count);
