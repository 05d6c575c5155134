/* Sampled guard pages: a few blocks at a time lie against an inaccessible page, and stay
 * inaccessible for a while after they are freed. docs/guard.md says what that catches.
 *
 *     countdown.h   which allocations are sampled
 *     admission.h   which of those are guarded, when long-lived blocks crowd a pool
 *     pool.h        where guarded blocks lie, and what is remembered of them
 *     report.h      what is said of a bug
 *
 * A guarded block is not in the page map, so every hit path turns it down. Nothing here takes a
 * lock on the way of an allocation, a free or a fault. */
#pragma once

#include "guard/countdown.h"
#include "guard/pool.h"
#include "text/misuse.h"

/* Of live guarded blocks, for the statistics. */
typedef struct guard_counters {
    _Atomic size_t blocks;
    _Atomic size_t bytes;      /* that were asked for */
    _Atomic size_t page_bytes; /* of the pages that they lie in */
} guard_counters;

INTERNAL guard_counters guard_counts;

/* ---- `caller` is the return address into the program, as far as that is known ---- */

/* While guard_is_on, every allocation that is not a hit must come here first. Returns a zeroed
 * block, or NULL if this one is not to be guarded. `hits_left` is as for countdown_pick. */
void *guard_allocate(request r, ptrdiff_t hits_left, const void *caller);

/* These two take an address that guard_owns, and stop the program unless a live block starts there.
 * The usable size is the size that was asked for, since the bytes after it are checked. */
void guard_free(void *block, const void *caller);
size_t guard_usable_size(const void *block, fault if_freed, const void *caller);

/* ---- The process ---- */

/* No lock may be held. Blocks that are guarded stay so when the setting goes off. */
void guard_follow_settings(void);

/* The same inside an allocation, where no unwinder can be loaded. */
void guard_follow_settings_in_call(void);

/* Neither makes a system call. The first needs the locks of a fork, so that forks take turns. */
void guard_before_fork(void);
void guard_restart_in_child(void);
