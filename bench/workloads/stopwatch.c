#include "stopwatch.h"

#include <sys/resource.h>
#include <time.h>

static uint64_t thread_cpu_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

uint64_t thread_sleeps(void) {
    struct rusage usage;
    if (getrusage(RUSAGE_THREAD, &usage) != 0) fail("cannot count context switches");
    return (uint64_t)usage.ru_nvcsw;
}

/* The wall clock comes last: a thread is often preempted on its way out of a system call. */
void stopwatch_start(stopwatch *s) {
    s->sleeps = thread_sleeps();
    s->cpu_ns = thread_cpu_ns();
    s->lap_start_ns = s->wall_ns = now_ns();
    s->laps = 0;
}

static uint64_t less_or_zero(uint64_t from, uint64_t amount) {
    return from > amount ? from - amount : 0;
}

static uint64_t preempted_ns(const stopwatch *s, uint64_t now) {
    uint64_t running = thread_cpu_ns() - s->cpu_ns;
    return thread_sleeps() == s->sleeps ? less_or_zero(now - s->wall_ns, running) : 0;
}

void stopwatch_lap(stopwatch *s) {
    uint64_t now = now_ns(), elapsed = now - s->lap_start_ns;
    uint64_t cost = elapsed > UNBROKEN_NS ? less_or_zero(elapsed, preempted_ns(s, now)) : elapsed;
    if (cost > s->slowest_ns) s->slowest_ns = cost;
    s->lap_start_ns = now;
    if (elapsed > UNBROKEN_NS || ++s->laps == LAPS_PER_READING) stopwatch_start(s);
}
