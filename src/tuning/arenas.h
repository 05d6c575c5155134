/* Every tuning number of arenas, slabs and giving memory back. caches.h has the rest. */
#pragma once

#include "base/base.h"

/* ---- Defaults of settings ---- */

/* So that a thread that is preempted with a lock held rarely stops another. */
#define ARENAS_PER_CPU 4

/* The reserve may take one part in so many of the machine's memory, or of a limit on it. So may
 * the caches. */
#define MEMORY_FRACTION 16

/* Bytes. The trim rule's threshold, as in glibc; half of it stays, so that trims are few. */
#define TRIM_THRESHOLD_USUAL (128 * KIB)

/* Bytes. The system calls for a mapping are then 1% of the time that its page faults take. */
#define MMAP_THRESHOLD_USUAL MIB

/* Bytes. A block that realloc must move gets a mapping from here on, which can grow again with no
 * copy. glibc maps every such block. */
#define REMAP_MIN (32 * MIB)

/* ---- Giving memory back ---- */

/* Periods, so five seconds, for which memory that was needed counts as needed. */
#define RECENT_PERIODS 10

/* An arena may keep one part in so many of what is in use without having earned it, so that holes
 * merge before they are released. */
#define LIVE_FRACTION 4

/* Bytes by which an arena pays ahead into the process's footprint: 32 page faults for each write
 * to that shared counter. */
#define ACCOUNT_STEP (128 * KIB)

/* ---- Growth ---- */

/* Bytes faulted in ahead of need, in one system call where there would be 16 faults. */
#define PREFAULT_STEP (64 * KIB)

/* A step ahead is at most one part in so many of the growth so far, which bounds its waste. */
#define PREFAULT_FRACTION 4

/* ---- Slabs ---- */

/* A slab has room for at least so many slots, since its header displaces one. */
#define SLAB_SLOTS_MIN 16

/* A slab costs a page even for one slot, so a class's first requests get chunks. That halves the
 * heap of a small process. */
#define REQUESTS_BEFORE_A_SLAB 8

/* A heap is fragmented once its gaps are one part in so many of what is in use. Random churn
 * leaves a tenth. */
#define FRAGMENTED_FRACTION 4

/* ---- The depot ---- */

/* Bytes of medium blocks that may wait in one arena, and blocks of one class: a queue's worth of
 * messages between two threads. */
#define DEPOT_BYTES (2 * MIB)
#define DEPOT_BLOCKS 255

/* Blocks on their way through a depot are soon in use again, so a batch of them may have so many
 * times the usual bytes. */
#define DEPOT_BATCHES 4
