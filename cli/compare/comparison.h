/* What `quarry compare` is asked, and what it finds.
 *
 * A *run* is one start of the program on one allocator, and a *round* is a run on each. The *tree*
 * of a run is the program and every process that descends from it, orphans included. Strings here
 * last as long as the command, so none is freed. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* What is measured of a run. Less is better. Only a server has memory left. */
typedef enum metric { WALL_SECONDS, CPU_SECONDS, PEAK_BYTES, LEFT_BYTES, METRICS } metric;

typedef struct figures {
    double of[METRICS];
} figures;

/* Runs that failed in the same way. */
typedef struct failure {
    const char *reason; /* such as "the program exited with status 1" */
    const char *output; /* the last lines of the first such run; NULL if it was only not served */
    size_t count;
} failure;

typedef struct allocator {
    const char *name;
    const char *preload;  /* a library's path; NULL for the C library and for Quarry */
    const char *settings; /* NULL unless it is Quarry */
    const char *library;  /* the file that malloc must turn out to be in */

    figures *runs; /* those that count */
    size_t run_count, run_room;
    failure *failures;
    size_t failure_count, failure_room;
} allocator;

/* Distinct strings, in the order of their arrival. */
typedef struct string_set {
    const char **all;
    size_t count, room;
} string_set;

/* The first two of the allocators. */
enum { BASELINE, QUARRY };

typedef struct comparison {
    char *const *command;
    const char *load; /* NULL unless the program is a server */
    size_t rounds;    /* zero until it is chosen, if none was asked for */

    allocator *allocators;
    size_t count, room;
    const char *linked_allocator; /* a library that the program brings, and a run must displace */
    bool never_listens;           /* the load has worked on a server that was not seen to listen */

    string_set served; /* the names of the programs that were proved to be on their allocator */
    string_set notes;  /* what else a reader of the figures should know */
    bool is_interrupted;
} comparison;

/* Takes a new string. Frees it and returns false if the set has it already. */
bool string_set_add(string_set *set, char *string);

/* Returns them as a new string, such as "a, b and c". Past `most`, it only counts them. */
char *string_set_join(const string_set *set, size_t most);

void allocator_add_run(allocator *a, figures f);

/* Takes the two strings, which are new. */
void allocator_add_failure(allocator *a, char *reason, char *output);

size_t allocator_failed_runs(const allocator *a);

size_t comparison_counted_runs(const comparison *c);
size_t comparison_failed_runs(const comparison *c);

/* Those from the first up to this one were measured. */
metric comparison_metrics(const comparison *c);
