/* An arena's dealings with the OS layer, and keeping the page map in step. The lock is held. */
#pragma once

#include "arena/arena.h"

/* Adds at least `size` bytes to the heap: to the top, unless something is in the way. They are for
 * a chunk of `chunk_size` bytes, or else for none yet. */
bool arena_grow(arena *a, size_t size, size_t chunk_size);

/* Hands memory back to its source, and says whether that worked. The heap is not told. */
bool arena_give_back(arena *a, span region);

/* Unmaps the middle of the largest hole, and returns how many bytes that was. */
size_t arena_unmap_hole(arena *a);

/* Applies `huge_pages`, if it is off or always, to the memory that the arena has already. */
void arena_advise_again(const arena *a);
