/* A mutex that works from zeroed memory: it spins briefly, then sleeps on a futex.
 * The order in which locks may nest is in api/fork.c. */
#pragma once

#include "os/checker.h"

enum { LOCK_FREE, LOCK_HELD, LOCK_HELD_WITH_SLEEPERS };

typedef struct lock {
    _Atomic uint32_t state;
    _Atomic size_t acquisitions; /* these two are written by the holder alone */
    _Atomic size_t waits;        /* acquisitions that found the lock held */
} lock;

/* While this is set, the thread passes through every lock without touching it. A forking thread
 * holds them all, and other fork handlers may allocate; a dying one may hold any, and so may the
 * program's handler for SIGABRT. */
INTERNAL _Thread_local bool locks_bypassed;

void lock_wait(lock *l);
void lock_wake(lock *l);

/* Releases and retakes a held lock, so that long work lets others in between its steps. */
void lock_pause(lock *l);

INLINE void lock_acquire(lock *l) {
    if (unlikely(locks_bypassed)) return;
    if (CHECKED) checker_pause();
    uint32_t expected = LOCK_FREE;
    /* Pairs with the release in lock_release. */
    if (unlikely(!atomic_compare_exchange_strong_explicit(
            &l->state, &expected, LOCK_HELD, memory_order_acquire, memory_order_relaxed)))
        lock_wait(l);
    relaxed_store(&l->acquisitions, relaxed_load(&l->acquisitions) + 1);
}

INLINE void lock_release(lock *l) {
    if (unlikely(locks_bypassed)) return;
    if (unlikely(atomic_exchange_explicit(&l->state, LOCK_FREE, memory_order_release) ==
                 LOCK_HELD_WITH_SLEEPERS))
        lock_wake(l);
    if (CHECKED) checker_resume();
}
