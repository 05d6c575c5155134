/* Making an arena give back what it holds: in time, or at once. */
#pragma once

#include "arena/arena.h"

/* Does one short piece of the work that is due in the period with this number, and returns false if
 * there is no more. The lock is held. */
bool arena_tidy(arena *a, uint64_t period);

/* ---- These take the lock ---- */

/* Gives back all it can but `pad` bytes of the top, and says whether there was any. */
bool arena_trim(arena *a, size_t pad);

void arena_empty_depot(arena *a);

/* Gives up a reserve that the settings no longer allow, and applies the trim rule anew. */
void arena_follow_settings(arena *a);

/* After a trim: unmaps holes until so many bytes have gone, and returns how many are still due. */
size_t arena_give_up_addresses(arena *a, size_t bytes);
