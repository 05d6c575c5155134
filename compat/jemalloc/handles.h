/* The arenas and caches that a program creates. Quarry chooses every block's arena and cache
 * itself, so these are only numbers: each stands for the common heap, and holds nothing. */
#pragma once

#include "base/base.h"

/* "arenas.narenas": Quarry's own arenas, and then those that were created. As an index, it is the
 * old way to say ALL_ARENAS. */
size_t handles_arena_limit(void);

bool handles_arena_was_created(size_t index);

/* These return false if the flags of mallocx have no room for another number. */
bool handles_create_arena(size_t *index);
bool handles_create_cache(size_t *index);

bool handles_cache_exists(size_t index);

/* The cache must exist. Its number will be given out again. */
void handles_destroy_cache(size_t index);
