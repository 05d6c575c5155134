#include "os/lock.h"

#include "os/kernel.h"

#include <time.h>

enum {
    SPIN_LIMIT = 1000,     /* about 20 microseconds: what a sleep and a wake-up would take */
    FORK_WAIT_MS = 50,     /* most forks are over by then; each thread waits so long once a fork */
    LONGEST_WAIT_MS = 3200 /* waits double, or thousands of sleepers would starve the holder */
};

_Thread_local unsigned locks_held;
_Thread_local bool locks_bypassed;

/* Counts beginnings and ends, so it is odd while a fork holds every lock. */
static _Atomic unsigned fork_number;
static _Thread_local unsigned fork_given_up_on;
static unsigned locks_held_by_fork;

static void relax_cpu(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

static bool spin_for(lock *l) {
    for (int spins = 0; spins < SPIN_LIMIT; spins++) {
        relax_cpu();
        if (relaxed_load(&l->state) == LOCK_FREE && lock_try(l)) return true;
    }
    return false;
}

/* The acquire pairs with the release in lock_release. */
static bool sleep_for(lock *l, bool may_give_up) {
    size_t ms = FORK_WAIT_MS;
    while (atomic_exchange_explicit(&l->state, LOCK_HELD_WITH_SLEEPERS, memory_order_acquire) !=
           LOCK_FREE) {
        struct timespec patience = kernel_duration(ms);
        long woken = kernel_call(SYS_futex, (long)&l->state, FUTEX_WAIT_PRIVATE,
                                 LOCK_HELD_WITH_SLEEPERS, may_give_up ? (long)&patience : 0, 0);
        unsigned number = relaxed_load(&fork_number);
        if (may_give_up && woken != 0 && woken != -EAGAIN && number % 2) {
            fork_given_up_on = number;
            return false;
        }
        if (woken == -ETIMEDOUT) ms = min_size(2 * ms, LONGEST_WAIT_MS);
    }
    return true;
}

NOINLINE bool lock_wait(lock *l, bool may_give_up) {
    if (may_give_up && fork_given_up_on && fork_given_up_on == relaxed_load(&fork_number))
        return false;
    if (!spin_for(l) && !sleep_for(l, may_give_up)) return false;
    relaxed_store(&l->waits, relaxed_load(&l->waits) + 1);
    return true;
}

NOINLINE void lock_wake(lock *l) {
    kernel_call(SYS_futex, (long)&l->state, FUTEX_WAKE_PRIVATE, 1, 0, 0);
}

/* A sandbox may forbid sched_yield, which glibc's malloc never calls. */
static void sleep_briefly(void) {
    const struct timespec shortest = {.tv_nsec = 1000}; /* the kernel adds 50 microseconds */
    uint32_t never_woken = 0;
    kernel_call(SYS_futex, (long)&never_woken, FUTEX_WAIT_PRIVATE, 0, (long)&shortest, 0);
}

void lock_pause(lock *l) {
    enum { SLEEPS_MAX = 3 }; /* longer than a sleeper takes to wake */
    bool sleepers = relaxed_load(&l->state) == LOCK_HELD_WITH_SLEEPERS;
    size_t acquisitions = relaxed_load(&l->acquisitions);
    lock_release(l);
    for (int i = 0; sleepers && i < SLEEPS_MAX; i++) {
        if (relaxed_load(&l->acquisitions) != acquisitions) break;
        sleep_briefly();
    }
    lock_acquire(l);
}

void locks_begin_fork(void) {
    relaxed_add(&fork_number, 1);
    locks_held_by_fork = locks_held;
    locks_bypassed = true;
    locks_held = 0;
}

void locks_end_fork(void) {
    locks_held = locks_held_by_fork;
    locks_bypassed = false;
    relaxed_add(&fork_number, 1);
}
