/* Runs: chunks that hold loose blocks, which have a slab's class but lie in no slab.
 *
 *   +-----+-------+-------+- -+-------+-----+            +-----+-------+-----+
 *   | tag | block | block | 0 | block | tag |    hole    | tag | block | tag |
 *   +-----+-------+-------+- -+-------+-----+            +-----+-------+-----+
 *
 * The slots that were out when a slab dissolved are loose, and so are small blocks that were cut
 * from holes. The page map says where each is (map/loose.h). A run splits as its blocks are freed.
 * A gap too short to be a hole stays in the run, zeroed, so the first word that is not zero before
 * a block's unbroken neighbours is the run's tag. A run's kind is KIND_SLAB.
 *
 * Everything here is under the arena's lock. See trim_if_due. */
#pragma once

#include "arena/slab.h"

/* Turns a slab into runs and holes. Returns false, with nothing changed, if it cannot. */
bool runs_replace_slab(arena *a, slab *s, size_class k);

/* Cuts up to `wanted` marked blocks from holes, and returns how many. */
size_t runs_take(arena *a, size_class k, size_t alignment, void **blocks, size_t wanted);

/* Puts back some blocks from the front of the array, and returns how many. */
size_t runs_put(arena *a, size_class k, void *const *blocks, size_t count);
