/* Telling a difference from noise. */
#pragma once

#include "compare/comparison.h"

/* Of an allocator's counted runs. All is zero if it has none. */
typedef struct summary {
    double median;
    double spread; /* about the standard deviation, as a share of the figure */

    /* For the test, of the logarithms: */
    size_t kept;    /* runs, without the highest */
    double mean;    /* of those */
    double squares; /* of the deviations, with the highest runs lowered to the next */
} summary;

summary summarize(const allocator *a, metric m);

/* It is unknown until both have two runs, since one shows no noise. */
typedef enum verdict { UNKNOWN, TIE, BETTER, WORSE } verdict;

verdict judge(const allocator *a, const allocator *against, metric m);

/* Of the medians. Zero if either has no run. */
double ratio_of(const allocator *a, const allocator *against, metric m);

/* "tie", "better" or "worse"; NULL if it is unknown. */
const char *verdict_word(verdict v);
