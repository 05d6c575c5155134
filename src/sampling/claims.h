/* A claim is what one block adds to the estimates of labels.
 *
 * A block that was sampled when it was allocated stands for `weight` blocks with its label, the
 * owner. The claim follows it through realloc, so that alone is an estimate with no bias. But it is
 * a poor one for a buffer that starts small, which is hardly ever sampled then.
 *
 * So a block that grows is sampled anew, and the label of the thread that grows it serves as a
 * guess. The guess gets a correction: the new weight less the first one, each being zero if there
 * was no sample. Both are 1 on average, so a wrong guess adds noise and no bias. A right one
 * cancels the first weight, and leaves the better one. */
#pragma once

#include "map/request.h"
#include "text/label_name.h"

typedef struct claim_figures {
    size_t size;  /* as the program last asked */
    request twin; /* what would have chosen its class: see request/reallocate.c */
    double weight, correction;
    bool is_settled; /* it was all but certain to be sampled, so no later guess could do better */
} claim_figures;

/* A copy, which stays good when the lock is released. */
typedef struct claim {
    claim_figures figures;
    label_name owner, guess;
} claim;

/* ---- The caller holds samples_lock ---- */

/* Replaces any that the block has. The block must be one whose `free` calls samples_remove. */
void claims_put(const void *block, const claim *c);

bool claims_find(const void *block, claim *c);

/* The block need not have one. */
void claims_drop(const void *block);
