/* When sparse slabs dissolve, and when small blocks come from holes. The arena's lock is held.
 * docs/design.md has the rules that are named here. */
#pragma once

#include "arena/arena.h"

/* Takes up to `wanted` marked blocks of a class that has slabs, and returns how many. None means
 * that the class is too rarely used for a slab, or that there is no room: a chunk should serve. */
size_t gaps_take_small(arena *a, size_class k, size_t alignment, void **blocks, size_t wanted);

/* Call it before a cut, which it may spare from using fresh pages. */
void gaps_make_room(arena *a, shape s);

void gaps_age(slab_lists *lists, uint64_t periods);

/* Looks at one sparse slab that the class has not needed of late, or else at any, and dissolves it
 * if it has a gap as long as a page. Returns false if there is none. See trim_if_due. */
bool gaps_tidy(arena *a, size_class k, bool even_if_needed);
