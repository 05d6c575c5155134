/* A fork holds every lock, so that the child finds the heap whole. Other fork handlers may run
 * after ours and wait for threads that are allocating; those threads do not wait for us in turn,
 * but use mappings and defer their frees (see lock_enter). */
#include "process/fork.h"

#include "arena/arenas.h"
#include "guard/guard.h"
#include "inspect/reports.h"
#include "private/locks.h"
#include "process/background.h"
#include "process/mailbox.h"
#include "sampling/samples.h"
#include "settings/options.h"
#include "tcache/housekeeping.h"
#include "tcache/registry.h"
#include "tcache/thread.h"

#include <pthread.h>

/* Forks in progress on this thread that took no locks. A signal handler may fork on top of a call
 * that holds some, and glibc lets that through. */
static _Thread_local unsigned forks_without_locks;

static void acquire_one(lock *l) {
    lock_acquire(l);
}

static void release_one(lock *l) {
    lock_release(l);
}

/* Every lock, in the order in which they may nest. Only a forking thread holds two of a kind.
 * While the registry's is held, no cache or arena comes or goes, so that is released last. */
static void each_lock(void (*action)(lock *l)) {
    action(&options_lock);
    private_each_lock(action);
    action(&housekeeping_lock);
    if (action == acquire_one) action(&registry_lock);
    registry_each_cache_lock(action);
    action(&samples_lock);
    for (unsigned n = 1; n <= arenas_in_use(); n++) action(&arenas[n]->lock);
    action(&break_lock);
    if (action == release_one) action(&registry_lock);
}

__attribute__((weak)) void _IO_list_lock(void);
__attribute__((weak)) void _IO_list_unlock(void);

/* glibc takes this lock after the handlers, and a thread in fflush(NULL) may hold it for long. */
static void wait_for_stream_list(void) {
    if (host_threading() == THREADING_SINGLE || !_IO_list_lock || !_IO_list_unlock) return;
    _IO_list_lock();
    _IO_list_unlock();
}

static void before_fork(void) {
    if (locks_held || locks_bypassed) {
        forks_without_locks++;
        return;
    }
    wait_for_stream_list();
    unwinder_before_fork();
    each_lock(acquire_one);
    guard_before_fork();
    threads_before_fork();
    locks_begin_fork();
}

static void after_fork(bool in_child) {
    if (forks_without_locks) {
        forks_without_locks--;
        return;
    }
    threads_after_fork(in_child);
    locks_end_fork();
    each_lock(release_one);
    locks_held = 0; /* a handler may have made a private heap, whose lock was never taken */
    unwinder_after_fork(in_child);
    if (!in_child) return;
    guard_restart_in_child();
    reports_restart_in_child();
    background_restart_in_child();
}

static void after_fork_in_parent(void) {
    after_fork(false);
}

static void after_fork_in_child(void) {
    mailbox_restart_in_child();
    after_fork(true);
}

void fork_install_handlers(void) {
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}
