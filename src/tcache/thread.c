#include "tcache/thread.h"

#include "arena/arenas.h"
#include "arena/prefault.h"
#include "os/clock.h"
#include "tcache/candidates.h"
#include "tcache/housekeeping.h"
#include "tcache/registry.h"
#include "tcache/rules.h"
#include "tcache/storage.h"

#include <errno.h>
#include <pthread.h>

/* libc frees a few blocks after the last key destructor, too late to clean up a cache. */
enum { CALLS_WITHOUT_CACHE = 8 };

cache no_cache SPARSE;
_Thread_local cache *thread_cache = &no_cache;

static _Thread_local cache *own_cache; /* or NULL */
static _Thread_local bool is_main_thread, thread_has_exited;
static _Thread_local unsigned char calls_without_cache;

static pthread_key_t exit_key;
static _Atomic bool have_exit_key;
static _Atomic bool main_thread_has_exited;

/* ---- Slow calls ---- */

INLINE bool enter_own_cache(cache *c) {
    if (!lock_enter(&c->lock)) return false;
    thread_cache = &no_cache;
    atomic_signal_fence(memory_order_seq_cst);
    if (unlikely(c->was_reclaimed)) cache_resume(c);
    c->slow_calls++;

    uint64_t now = clock_milliseconds(), period = now / PERIOD_MS;
    relaxed_store(&c->active_at, now);
    if (unlikely(period > c->period) && c->storage) cache_age(c, period - c->period);
    c->period = period;
    return true;
}

/* Setting a key may allocate, so the cache must work by then. If it fails, the cache will be an
 * orphan one day. */
static COLD void get_cache(void) {
    if (thread_has_exited || locks_bypassed || !relaxed_load(&have_exit_key) ||
        !lock_enter(&registry_lock))
        return;
    int saved = errno;
    const char *call = current_call;
    own_cache = registry_join();
    lock_release(&registry_lock);
    if (own_cache) pthread_setspecific(exit_key, own_cache);
    current_call = call;
    errno = saved;
}

static bool enter_as_is(cache **c) {
    *c = own_cache;
    return likely(*c) ? enter_own_cache(*c) : lock_enter(&registry_lock);
}

bool thread_enter(cache **c) {
    if (unlikely(!own_cache)) get_cache();
    return enter_as_is(c);
}

bool thread_enter_briefly(cache **c) {
    if (likely(own_cache) || calls_without_cache == CALLS_WITHOUT_CACHE) return thread_enter(c);
    calls_without_cache++;
    return enter_as_is(c);
}

/* While housekeeping has more to do, the thread comes back soon, even if it makes few calls. */
void thread_leave(cache *c) {
    atomic_signal_fence(memory_order_seq_cst);
    if (likely(c)) thread_cache = c;
    lock_release(c ? &c->lock : &registry_lock);
    if (unlikely(prefault_due)) prefault_run();
    bool has_more = housekeeping_step(c ? relaxed_load(&c->active_at) : clock_milliseconds());
    if (likely(c))
        c->hits_left = hits_allowed(c->hits_left, has_more ? HITS_PER_STEP : HITS_PER_TICK);
}

arena *thread_home(void) {
    if (!own_cache) get_cache();
    return own_cache ? own_cache->home : MAIN_ARENA;
}

void thread_empty_cache(void) {
    if (!own_cache || !enter_own_cache(own_cache)) return;
    cache_resume(own_cache);
    storage_reset(own_cache, NOW);
    own_cache->slow_calls = 0; /* so a thread that keeps trimming builds no cache in between */
    thread_leave(own_cache);
}

const char *thread_verify_cache(void) {
    if (!own_cache || !lock_enter(&own_cache->lock)) return NULL;
    const char *problem = own_cache->was_reclaimed ? NULL : cache_verify(own_cache);
    lock_release(&own_cache->lock);
    return problem;
}

/* ---- Beginnings and ends ---- */

/* A fork may be waiting for this thread to end. Then its cache is left as an orphan. */
static void on_thread_exit(void *unused) {
    (void)unused;
    cache *c = own_cache;
    current_call = "thread exit";
    thread_has_exited = true;
    if (is_main_thread) relaxed_store(&main_thread_has_exited, true);
    if (!c || !enter_own_cache(c)) return;
    cache_empty(c);
    own_cache = NULL;
    lock_release(&c->lock);

    if (!lock_enter(&registry_lock)) return;
    registry_leave(c);
    lock_release(&registry_lock);
}

void threads_start(void) {
    relaxed_store(&have_exit_key, pthread_key_create(&exit_key, on_thread_exit) == 0);
}

void threads_stop(void) {
    if (atomic_exchange(&have_exit_key, false)) pthread_key_delete(exit_key);
}

/* The key is set even without a cache, so that the thread's exit is heard of. */
void thread_note_main(void) {
    is_main_thread = true;
    relaxed_store(&main_thread_has_exited, false);
    if (relaxed_load(&have_exit_key)) pthread_setspecific(exit_key, &no_cache);
}

bool threads_are_all_gone(void) {
    if (!relaxed_load(&main_thread_has_exited) || !lock_enter(&registry_lock)) return false;
    size_t threads = registry_census(SIZE_MAX).threads;
    lock_release(&registry_lock);
    return threads == 0;
}

/* A robust mutex cannot be held across a fork. */
void threads_before_fork(void) {
    if (own_cache) liveness_end(&own_cache->owner);
}

void threads_after_fork(bool in_child) {
    if (own_cache) liveness_begin(&own_cache->owner);
    if (!in_child) return;
    registry_keep_only(own_cache);
    arenas_restart_in_child(own_cache ? own_cache->home : NULL);
    thread_note_main();
}
