/* The merging policies, and the list where freed chunks wait under two of them. All of this needs
 * the heap's lock. */
#pragma once

#include "private/private.h"

/* Disposes of a used chunk that nobody wants. */
void merging_accept(private_heap *p, chunk *c);

/* Cuts a used chunk from the first on the deferred list that fits, or returns NULL. */
chunk *merging_reuse(private_heap *p, shape s);

/* Under incremental merging, does a call's share of the work. `keep` chunks may go on waiting. */
void merging_step(private_heap *p, size_t keep);
