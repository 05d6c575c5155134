/* The malloc family in a build for a memory checker (base/checker.h).
 *
 * Every block is a chunk of the main arena, so it has a boundary tag on each side. No thread gets a
 * cache, so every fast path misses, and the slow paths come here under `if (CHECKED)`. */
#pragma once

#include "arena/arena.h"
#include "base/checker.h"

void *checked_allocate(request r);
void checked_free(void *block);

/* The size that was asked for. `if_freed` is the fault if the block has been freed. */
size_t checked_size(const void *block, fault if_freed);

/* Gives the arena the freed blocks that are being held back, which it counts as overhead. */
void checked_flush(void);
