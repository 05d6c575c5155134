/* Fixed sequences of the workload's steps, which lead to states that chance seldom does.
 * Each leaves the model empty. */
#pragma once

#include "model/workload.h"

/* Makes slabs of the class dissolve in each way, and then uses the blocks that survive. */
void tour_loose_blocks(workload *w, size_class k);

/* Has blocks of a small class cut from holes. */
void tour_holes(workload *w, size_class k);

/* Has one arena borrow from another. */
void tour_borrowing(workload *w);
