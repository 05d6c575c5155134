/* Statistics, summed from counters. Nothing here walks a heap.
 *
 * A call that must take no lock (see lock_enter) reads the arenas' counters without, and leaves out
 * the caches, whose blocks then count as live. */
#pragma once

#include "arena/arena.h"
#include "text/text.h"

#include <quarry.h>

typedef struct arena_stats {
    quarry_arena_stats total;
    size_t in_depot;
    size_t top, holes;
} arena_stats;

typedef struct process_stats {
    quarry_stats total;
    size_t cached_blocks; /* in threads' caches */
    size_t holes, main_top;
} process_stats;

arena_stats stats_of_arena(arena *a);
process_stats stats_of_process(void);

/* The same at a cost that does not grow with the threads. Past a few dozen of them, `cached` and
 * `live` may be off by what their caches have gained or lost in the last period. */
process_stats stats_at_a_glance(void);

void stats_of_classes(quarry_class_stats rows[SLAB_CLASSES]);

/* ---- stats_text.c ---- */

/* Whose statistics these are. The `quarry` command prints another process's. */
typedef struct stats_heading {
    const char *version, *program;
    int pid;
} stats_heading;

INTERNAL const char *const os_call_names[OS_CALL_KINDS];

/* Both end with the settings. The JSON is one line, so that processes can share a stream. */
void stats_print_text(text *t, stats_heading heading);
void stats_print_json(text *t, stats_heading heading);
