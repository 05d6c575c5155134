/* Clocks that are fine enough for a run of a millisecond. */
#pragma once

#include <time.h>

/* Zero if the clock is that of a process that has gone. */
static inline double seconds_on(clockid_t clock) {
    struct timespec t;
    return clock_gettime(clock, &t) == 0 ? (double)t.tv_sec + (double)t.tv_nsec / 1e9 : 0;
}

static inline double seconds_now(void) {
    return seconds_on(CLOCK_MONOTONIC);
}
