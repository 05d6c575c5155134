/* Finds the slowest of one thread's calls.
 *
 * A call costs its wall time, sleeps included: a thread that waits for a lock or for the kernel
 * waits because of the allocator. Time off the CPU is discounted only if the thread made no
 * voluntary context switch, since then the scheduler took the CPU away. The kernel counts
 * sched_yield as involuntary, so a wait made of yields alone is missed. */
#ifndef BENCH_STOPWATCH_H
#define BENCH_STOPWATCH_H

#include "support.h"

enum {
    UNBROKEN_NS = 2000,     /* a call this short had no time to leave the CPU and come back */
    LAPS_PER_READING = 250, /* a reading takes two system calls; the clocks drift apart without */
};

/* `cpu_ns`, `sleeps` and `wall_ns` are the last reading. One follows every call that was long
 * enough to have left the CPU, so whatever has changed since then belongs to the current call. */
typedef struct {
    uint64_t cpu_ns, sleeps, wall_ns;
    uint64_t lap_start_ns;
    unsigned laps; /* since the reading */
    uint64_t slowest_ns;
} stopwatch;

/* The calling thread's voluntary context switches so far. */
uint64_t thread_sleeps(void);

/* Call it before the first lap, and after anything between laps that is not to be timed. */
void stopwatch_start(stopwatch *s);

/* Ends the timing of one call and begins that of the next. */
void stopwatch_lap(stopwatch *s);

#endif
