/* The clock. It is the kernel's own, since libc's may be wrapped by one that allocates or lies. */
#pragma once

#include "base/base.h"

void clock_start(void);

/* Monotonic, cheap to read, and good to a few milliseconds. */
uint64_t clock_milliseconds(void);

/* Monotonic and exact. It is for short spans, and goes on while the other clock is frozen. */
uint64_t clock_microseconds(void);

/* Makes the clock stand at this time from now on, for tests. */
void clock_freeze(uint64_t milliseconds);

void clock_sleep(unsigned milliseconds);
