/* A mutex that works from zeroed memory: it spins briefly, then sleeps on a futex.
 * The order in which locks may nest is in process/fork.c. */
#pragma once

#include "base/checker.h"
#include "os/host.h"

enum { LOCK_FREE, LOCK_HELD, LOCK_HELD_WITH_SLEEPERS };

typedef struct lock {
    _Atomic uint32_t state;
    _Atomic size_t acquisitions; /* these two are written by the holder alone */
    _Atomic size_t waits;        /* acquisitions that found the lock held */
} lock;

/* How many locks the thread holds or is waiting for. If a call begins with any, it has interrupted
 * another call: it comes from a signal handler, or from a wrapper of some libc function. */
INTERNAL _Thread_local unsigned locks_held;

/* While this is set, the thread passes through every lock without touching it. A forking thread
 * holds them all, and other fork handlers may allocate; a dying one may hold any, and the
 * program's handler for SIGABRT may want it. */
INTERNAL _Thread_local bool locks_bypassed;

/* Waits for a lock. Returns false if `may_give_up`, and a fork has held it for a while. */
bool lock_wait(lock *l, bool may_give_up);
void lock_wake(lock *l);

/* Releases and retakes a held lock, so that long work lets others in between its steps. */
void lock_pause(lock *l);

/* For a forking thread, once it has every lock; and before it releases them. */
void locks_begin_fork(void);
void locks_end_fork(void);

/* A hint, for work that can be left for another time. */
INLINE bool lock_is_busy(const lock *l) {
    return relaxed_load(&l->state) != LOCK_FREE;
}

/* With one thread there is nobody to race with, and an atomic instruction would be wasted. */
INLINE bool lock_try(lock *l) {
    if (host_threading() == THREADING_SINGLE) {
        relaxed_store(&l->state, LOCK_HELD);
        return true;
    }
    /* Pairs with the release in lock_release. */
    return atomic_compare_exchange_strong_explicit(&l->state, &(uint32_t){LOCK_FREE}, LOCK_HELD,
                                                   memory_order_acquire, memory_order_relaxed);
}

INLINE bool lock_note_taken(lock *l) {
    atomic_signal_fence(memory_order_seq_cst);
    if (CHECKED) checker_pause();
    relaxed_store(&l->acquisitions, relaxed_load(&l->acquisitions) + 1);
    return true;
}

INLINE bool lock_take(lock *l, bool may_give_up) {
    locks_held++;
    atomic_signal_fence(memory_order_seq_cst);
    if (unlikely(locks_bypassed)) return true;
    if (likely(lock_try(l)) || lock_wait(l, may_give_up)) return lock_note_taken(l);
    locks_held--;
    return false;
}

/* Never waits, so it may be tried out of order. */
INLINE bool lock_acquire_if_free(lock *l) {
    if (locks_bypassed || lock_is_busy(l)) return false;
    locks_held++;
    atomic_signal_fence(memory_order_seq_cst);
    if (lock_try(l)) return lock_note_taken(l);
    locks_held--;
    return false;
}

INLINE void lock_acquire(lock *l) {
    lock_take(l, false);
}

/* Takes the first lock of a call, or returns false if waiting for it could be a deadlock: the
 * thread has interrupted itself, or a fork holds the lock and may be waiting for this thread. */
INLINE bool lock_enter(lock *l) {
    return likely(locks_held == 0) && lock_take(l, true);
}

INLINE void lock_release(lock *l) {
    if (likely(!locks_bypassed)) {
        if (host_threading() == THREADING_SINGLE)
            atomic_store_explicit(&l->state, LOCK_FREE, memory_order_release);
        else if (unlikely(atomic_exchange_explicit(&l->state, LOCK_FREE, memory_order_release) ==
                          LOCK_HELD_WITH_SLEEPERS))
            lock_wake(l);
        if (CHECKED) checker_resume();
    }
    atomic_signal_fence(memory_order_seq_cst);
    locks_held--;
}
