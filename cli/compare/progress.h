/* Progress, on standard error. On a terminal each line takes the place of the last. */
#pragma once

#include "compare/comparison.h"

/* `round` counts from zero. Off a terminal, only rounds are shown, and one a second at most. */
void progress_show_run(const comparison *c, size_t round, size_t turn, const allocator *a);

/* Says why the present run is taking time. Off a terminal, each reason is shown once. */
void progress_show_wait(const char *reason);

void progress_clear(void);
