#include "os/lock.h"

#include "os/kernel.h"

enum {
    SPIN_LIMIT = 100,         /* a few microseconds: longer than most holds, shorter than a sleep */
    FUTEX_WAIT_PRIVATE = 128, /* musl has no <linux/futex.h> */
    FUTEX_WAKE_PRIVATE = 129,
};

_Thread_local bool locks_bypassed;

static void relax_cpu(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

/* Both acquires below pair with the release in lock_release. */
static bool spin_for(lock *l) {
    for (int spins = 0; spins < SPIN_LIMIT; spins++) {
        relax_cpu();
        uint32_t state = relaxed_load(&l->state);
        if (state == LOCK_FREE &&
            atomic_compare_exchange_weak_explicit(&l->state, &state, LOCK_HELD,
                                                  memory_order_acquire, memory_order_relaxed))
            return true;
    }
    return false;
}

static void sleep_for(lock *l) {
    while (atomic_exchange_explicit(&l->state, LOCK_HELD_WITH_SLEEPERS, memory_order_acquire) !=
           LOCK_FREE)
        kernel_call(SYS_futex, (long)&l->state, FUTEX_WAIT_PRIVATE, LOCK_HELD_WITH_SLEEPERS, 0, 0);
}

NOINLINE void lock_wait(lock *l) {
    if (!spin_for(l)) sleep_for(l);
    relaxed_store(&l->waits, relaxed_load(&l->waits) + 1);
}

NOINLINE void lock_wake(lock *l) {
    kernel_call(SYS_futex, (long)&l->state, FUTEX_WAKE_PRIVATE, 1, 0, 0);
}

void lock_pause(lock *l) {
    enum { YIELD_LIMIT = 200 }; /* about as long as a sleeper takes to wake */
    bool sleepers = relaxed_load(&l->state) == LOCK_HELD_WITH_SLEEPERS;
    size_t acquisitions = relaxed_load(&l->acquisitions);
    lock_release(l);
    for (int i = 0; sleepers && i < YIELD_LIMIT; i++) {
        if (relaxed_load(&l->acquisitions) != acquisitions) break;
        kernel_call(SYS_sched_yield, 0, 0, 0, 0, 0);
    }
    lock_acquire(l);
}
