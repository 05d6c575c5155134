/* What the threads do. All take a step, then wait for each other, so that they advance at one pace
 * as they would with a core each. So many steps make a round. */
#ifndef BENCH_PATTERNS_H
#define BENCH_PATTERNS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *name;
    size_t (*take_step)(size_t thread, size_t step); /* returns its count of mallocs and frees */
    size_t steps;
    bool new_threads; /* for each round */
} pattern;

/* Returns NULL if there is none of that name. */
const pattern *pattern_named(const char *name);

#endif
