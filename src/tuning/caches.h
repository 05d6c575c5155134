/* Every tuning number of the size classes, the caches and housekeeping. arenas.h has the rest. */
#pragma once

#include "base/base.h"

/* ---- Size classes ---- */

/* Bytes. Up to here a block is a slot, in steps of 16: a tag would add over 1%. */
#define SMALL_MAX ((size_t)1024)

/* Medium classes go this many doublings further, to 256 KiB. A larger block takes far longer to
 * use than to cut, so a cache would gain nothing. */
#define MEDIUM_DOUBLINGS 8

/* Rounding wastes 4% on average. With twice as many, a cache holds more to hit as often. */
#define CLASSES_PER_DOUBLING 8

/* Bytes that a medium class has beyond a round size, since programs add a small header to those. */
#define MEDIUM_EXTRA ((size_t)16)

/* ---- Bins ---- */

/* A batch is as many blocks as make the cost of a lock small for each: so many bytes, but at most
 * so many blocks, which take a few microseconds. */
#define BATCH_BYTES (16 * KIB)
#define BATCH_MAX ((size_t)128)

/* Blocks in one bin. It bounds a flush, and the list that a sleeping thread keeps. */
#define CAPACITY_MAX ((size_t)8192)

/* A bin that flushes so many times its capacity with no miss is draining. That is eight flushes in
 * a row, which chance gives once in 256 times. */
#define DRAINING_CAPACITIES 4

/* Blocks that a request for an alignment looks through. One in 32 suits 512 bytes. */
#define ALIGNED_SEARCH ((size_t)32)

/* ---- The budget ---- */

/* Bytes: the default of `cache`. It is about what hits nine times in ten over all medium sizes. */
#define CACHE_USUAL (16 * MIB)

/* Slow calls before a thread gets a share. One that serves a request and sleeps holds nothing. */
#define WARM_UP_CALLS ((size_t)192)

/* A full cache returns one part in so many of its share, so that it is not full again at once. */
#define SHED_FRACTION 4

/* ---- realloc ---- */

/* A block is kept while at most one part in so many is unused, which rounding up to a class may
 * waste anyway. */
#define SLACK_FRACTION CLASSES_PER_DOUBLING

/* Bytes. Copying so many takes less time than resizing a chunk under its arena's lock. */
#define QUICK_COPY_MAX (8 * KIB)

/* ---- Housekeeping ---- */

/* Milliseconds between rounds. A thread that makes no slow call for so long is idle. */
#define PERIOD_MS 500

/* Hits between two looks at the clock, which then add half an instruction to each. */
#define HITS_PER_TICK ((size_t)255)

/* The same while a round is under way, so that a quiet program soon finishes it. */
#define HITS_PER_STEP ((size_t)7)

/* Microseconds after which a step stops. One may follow each millisecond, so housekeeping takes a
 * tenth of one core at most. */
#define STEP_MICROSECONDS 100

/* Blocks returned between two looks at the time. Each may merge a slab, in 10 microseconds. */
#define BLOCKS_PER_LOOK ((size_t)16)

/* Caches whose blocks one call for statistics counts anew, in about 5 microseconds. */
#define CACHES_PER_CENSUS ((size_t)32)
