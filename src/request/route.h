/* Choosing who serves a request that the hit path could not: a cache, an arena or a mapping. */
#pragma once

#include "arena/arena.h"

/* The class that a block should have, or NO_CLASS. */
size_class class_for_request(size_t size, size_t alignment);

/* A sampled block has no class, but gets the room of the one that it would have had. Or realloc
 * would move it, and so drop its sample, where the blocks that it stands for stay put. */
INLINE size_t route_room_for_sample(size_t size, size_t alignment) {
    size_class k = class_for_request(size, alignment);
    return k ? class_size(k) : size;
}

/* Returns a block, or NULL. No lock may be held. */
void *route_request(request r);

/* Empties every cache and trims every arena. Says whether any memory went. */
bool route_give_back(size_t pad);

/* After that: unmaps holes to make room for so many more bytes. Says whether any went. */
bool route_give_up_addresses(size_t bytes);

INLINE bool route_is_conceivable(size_t size) {
    return size < (size_t)1 << ADDRESS_BITS;
}
