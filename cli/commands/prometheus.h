/* The statistics in Prometheus's text format. Each sample has the label `pid`, so that the output
 * for several processes can go to one collector. */
#pragma once

#include "target/target.h"

/* Prints what is in the mirror. */
void prometheus_print(text *out, const target *t);

/* The part of that which has the bytes by label. */
void prometheus_print_labels(text *out, int pid);

/* Prints several processes' reports as one, which may describe each metric only once. */
void prometheus_merge(text *out, const char *const *reports, size_t count);
