/* Seccomp filters, with which a scenario restricts or watches its own system calls. */
#ifndef QUARRY_HARNESS_FILTER_H
#define QUARRY_HARNESS_FILTER_H

#include <stddef.h>

/* From now on any other call, from any thread, fails the scenario with that call's number. */
void filter_allow_only(const int *calls, size_t count);

/* From now on this call does nothing and returns zero, in this thread and those that it starts. */
void filter_pretend(int call);

/* From now on this thread waits at each such call until another lets it go on. Returns a handle. */
int filter_intercept(int call);

/* Waits for an intercepted call, runs `meanwhile`, and lets the call go on. Returns at once, with
 * 0 in place of 1, when the intercepted thread has ended. */
int filter_pass_one(int handle, void (*meanwhile)(void));

#endif
