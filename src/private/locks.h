/* The locks of thread-safe private heaps.
 *
 * `fork` has to find them all, so they are kept here rather than in the heaps: a program that drops
 * a buffer without destroying the heap in it loses a lock, and leaves nothing dangling. */
#pragma once

#include "os/lock.h"

/* Returns a lock that is not held, or NULL if there is no memory for one. */
lock *private_lock_create(void);

void private_lock_destroy(lock *l);

/* Acts on every lock of this layer, in the order in which they may nest. */
void private_each_lock(void (*action)(lock *l));
