/* The set of arenas, and which one a thread should use. */
#pragma once

#include "arena/blocks.h"

/* An entry of `arenas` is set before arena_count admits it. */
INTERNAL _Atomic unsigned arena_count;

#define MAIN_ARENA (arenas[1])

/* Arenas are numbered from 1 to this. Pairs with the release in add_arena. */
INLINE unsigned arenas_in_use(void) {
    return atomic_load_explicit(&arena_count, memory_order_acquire);
}

void arenas_start(void);

/* Counts the calling thread into the arena with the fewest threads, or into a new one if all are in
 * use. One thread at a time may call this. */
arena *arenas_join(void);

/* Locks and returns the arena that is to serve a request: the caller's own, unless another can do
 * it with fewer fresh pages. */
arena *arenas_enter(arena *home, request r, size_class k);

bool arenas_trim(size_t pad);

/* After a trim, for a request that the kernel has refused: unmaps holes, if that could make room.
 * Says whether any went. */
bool arenas_give_up_addresses(size_t bytes);

/* In a forked child, whose one thread has this home, or NULL. */
void arenas_restart_in_child(arena *home);
