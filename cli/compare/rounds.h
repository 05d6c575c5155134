/* Running the rounds. */
#pragma once

#include "compare/comparison.h"

/* Stops early at an interruption, or if no run of the first round counts. Fails if the program is
 * out of the allocators' reach. */
void rounds_run(comparison *c);
