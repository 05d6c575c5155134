/* Statistics, summed from counters. Nothing here walks a heap. */
#pragma once

#include "arena/arena.h"

#include <quarry.h>

typedef struct arena_stats {
    size_t mapped, released;
    size_t handed_out; /* to the program, to caches or to depots */
    size_t in_depot;
    size_t overhead;
    size_t top, holes;
} arena_stats;

typedef struct direct_stats {
    size_t count, bytes;
} direct_stats;

typedef struct process_stats {
    quarry_stats total;
    direct_stats direct;
    size_t cached_blocks; /* in threads' caches */
    size_t holes, main_top;
} process_stats;

arena_stats stats_of_arena(arena *a);
process_stats stats_of_process(void);
