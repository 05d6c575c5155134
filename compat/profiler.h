/* Quarry's profiler, with the switch that jemalloc's has: it can pause, and keeps its samples and
 * its interval meanwhile. */
#pragma once

#include "base/base.h"

/* Whether it has ever run, and so has a profile to write. */
bool profiler_has_started(void);

bool profiler_is_running(void);
void profiler_run(bool running);

/* The mean number of bytes between samples, whether it is running or not. */
size_t profiler_interval(void);

/* Forgets the samples, and goes on with this interval. Returns false if that is out of range. */
bool profiler_reset(size_t interval);
