/* The statistics that mallctl reports.
 *
 * A write to "epoch" takes a snapshot, so that figures which are read one by one agree with each
 * other. Until a program first does that, every figure is fresh. */
#pragma once

#include "base/base.h"

#define JEMALLOC_VERSION "5.3.0-0-quarry-" QUARRY_VERSION /* whose interface this is */

enum { ALL_ARENAS = 4096 }; /* MALLCTL_ARENAS_ALL */

/* In bytes, but for the threads. */
typedef enum statistic {
    STAT_ACTIVE,
    STAT_DIRTY,
    STAT_METADATA,
    STAT_RESIDENT,
    STAT_RETAINED,
    STAT_THREADS,
    /* A cache does not know whose blocks it holds, so only ALL_ARENAS has these. */
    STAT_ALLOCATED,
    STAT_SMALL,
    STAT_LARGE,
    STAT_COUNT
} statistic;

void snapshot_take(void);

/* How many have been taken. */
size_t snapshot_epoch(void);

/* `arena` is ALL_ARENAS, or one that is in use or was created. */
size_t snapshot_read(size_t arena, statistic which);

typedef enum bin_statistic {
    BIN_BLOCKS,
    BIN_SLABS,
    BIN_SLOTS_PER_SLAB,
    BIN_STAT_COUNT
} bin_statistic;

/* `arena` is ALL_ARENAS, or one that was created. */
size_t snapshot_read_bin(size_t arena, size_t bin, bin_statistic which);
