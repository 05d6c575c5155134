/* Keeping long-lived blocks from filling a pool.
 *
 * A live guarded block costs a page and two mappings, and cannot be moved. So a pool has only so
 * many places for live blocks, and gives them out by two rules:
 *
 *     |         open from the start         |  opened one by one  |  one for each stack  |
 *     0                                    1/2                   3/4                   places
 *
 * 1. When the common places are all taken, another opens, after a wait that is in proportion to
 *    the samples so far. Short-lived blocks give that place back, so one is enough for them all.
 * 2. The last quarter is for call stacks that have no live block in the pool.
 *
 * Threads that race here may open a place early or late, but never take more than there are. */
#pragma once

#include "base/base.h"

typedef enum place_kind { PLACE_COMMON, PLACE_FOR_NEW_STACK, PLACE_NONE } place_kind;

typedef struct admission {
    size_t places;
    _Atomic size_t taken[PLACE_NONE];
    _Atomic size_t opened;       /* by rule 1 */
    _Atomic size_t samples;      /* that have asked for a place */
    _Atomic size_t next_opening; /* a count of samples */
} admission;

/* Takes a common place if there is one, or else one that the caller may keep only under rule 2. */
place_kind admission_take(admission *a);

void admission_give_back(admission *a, place_kind kind);
