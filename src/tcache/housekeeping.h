/* The work that falls due as time passes. Whichever thread notices does a step of it for all. */
#pragma once

#include "os/lock.h"

/* Held for all of this, so that a fork waits for it to end. It comes before the registry's lock. */
INTERNAL lock housekeeping_lock;

/* Set once, at load. It is called once in each period, with no lock held. */
INTERNAL void (*_Atomic housekeeping_hook)(void);

/* No lock may be held for these. Where one cannot be taken (see lock_enter), they do nothing. */

/* Takes a step if one is due, and returns whether this thread should come back soon: it took the
 * last step, and there is more to do. */
bool housekeeping_step(uint64_t now);

/* Empties every cache, trims every arena but for `pad` bytes, and says whether any memory went. */
bool housekeeping_trim(size_t pad);

/* Empties every cache, whose owner then reads the settings again, and applies them to arenas. */
void housekeeping_follow_settings(void);
