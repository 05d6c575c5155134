#include "api/fork.h"

#include "api/background.h"
#include "api/options.h"
#include "api/startup.h"
#include "arena/arenas.h"
#include "private/locks.h"
#include "tcache/registry.h"
#include "tcache/thread.h"

#include <pthread.h>

/* Every lock, in the order in which they may nest. Only a forking thread holds two of a kind. */
static void each_lock(void (*action)(lock *l)) {
    action(&options_lock);
    private_each_lock(action);
    registry_each_lock(action);
    action(&arenas_lock);
    for (unsigned n = 1; n <= arenas_in_use(); n++) action(&arenas[n]->lock);
    action(&break_lock);
}

static void acquire_one(lock *l) {
    lock_acquire(l);
}

static void release_one(lock *l) {
    lock_release(l);
}

/* glibc locks its list of streams after the handlers have run. A thread in fflush(NULL) may hold
 * that, waiting for a stream whose owner is in malloc; so it must be taken before our locks. It is
 * recursive. Other C libraries have no such functions, and need none. */
__attribute__((weak)) void _IO_list_lock(void);
__attribute__((weak)) void _IO_list_unlock(void);
__attribute__((weak)) void _IO_list_resetlock(void);

static void on_stream_list(void (*action)(void)) {
    if (replaces_malloc && _IO_list_lock && _IO_list_unlock && _IO_list_resetlock) action();
}

static void before_fork(void) {
    on_stream_list(_IO_list_lock);
    each_lock(acquire_one);
    locks_bypassed = true;
}

static void after_fork_in_parent(void) {
    locks_bypassed = false;
    each_lock(release_one);
    on_stream_list(_IO_list_unlock);
}

static void after_fork_in_child(void) {
    threads_forget_others();
    locks_bypassed = false;
    each_lock(release_one);
    on_stream_list(_IO_list_resetlock);
    background_restart_in_child();
}

void fork_install_handlers(void) {
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}
