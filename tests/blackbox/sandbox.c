/* Once the program has started, Quarry makes only the system calls on its documented list. */
#include "harness/blackbox.h"
#include "harness/filter.h"

#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#define QUARRYS_CALLS \
    SYS_brk, SYS_mmap, SYS_munmap, SYS_mremap, SYS_madvise, SYS_futex, SYS_clock_gettime, SYS_write

static void enter_sandbox(void) {
    static const int calls[] = {QUARRYS_CALLS, SYS_exit, SYS_exit_group};
    filter_allow_only(calls, COUNT_OF(calls));
}

/* glibc blocks signals in a thread that ends. */
static void enter_sandbox_for_threads(void) {
    static const int calls[] = {QUARRYS_CALLS, SYS_exit, SYS_exit_group, SYS_rt_sigprocmask};
    filter_allow_only(calls, COUNT_OF(calls));
}

static void enter_sandbox_that_allows_abort(void) {
    static const int calls[] = {QUARRYS_CALLS, SYS_rt_sigprocmask, SYS_rt_sigaction,
                                SYS_getpid,    SYS_gettid,         SYS_tgkill};
    filter_allow_only(calls, COUNT_OF(calls));
}

static void use_every_path(void) {
    static const size_t sizes[] = {SLOT_SIZE, CACHED_CHUNK_SIZE, BIG_CHUNK_SIZE, MAPPED_SIZE};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        batch list = batch_of(given->size / sizes[i]);
        batch_fill(list, sizes[i]);
        batch_free_alternate(list);
        free(served(calloc(1, sizes[i])));
        free(served(memalign(MIB, sizes[i])));
        batch_free(list);
        for (int round = 0; round < 50; round++) exercise_heap();
    }
    REQUIRE(malloc((size_t)1 << 60) == NULL);
    REQUIRE_AT_LEAST(mallinfo2().arena, 1);
    REQUIRE_EQUAL(quarry_set_option("cache", "1M"), 0);
    quarry_thread_idle();
    malloc_trim(0);
}

static void the_first_request_comes_after_the_filter(void) {
    enter_sandbox();
    use_every_path();
}

static void a_filter_may_forbid_madvise(void) {
    static const int calls[] = {SYS_brk,   SYS_mmap,          SYS_munmap, SYS_mremap,
                                SYS_futex, SYS_clock_gettime, SYS_write,  SYS_exit_group};
    filter_allow_only(calls, COUNT_OF(calls));
    use_every_path();
}

static pthread_barrier_t sandboxed;

static void *work_in_sandbox(void *index) {
    pthread_barrier_wait(&sandboxed);
    if (index == 0) enter_sandbox_for_threads();
    pthread_barrier_wait(&sandboxed);
    use_every_path();
    return NULL;
}

static void threads_contend_and_exit_under_the_filter(void) {
    pthread_barrier_init(&sandboxed, NULL, given->count);
    thread_run_many(work_in_sandbox, given->count);
}

static void work(void) {
    for (int round = 0; round < 10; round++) exercise_heap();
}

static sem_t may_end, has_ended;
static pthread_key_t last_key;

/* Runs after Quarry's own destructor, whose key is older. Leaves before glibc can make a call. */
static void end_thread(void *unused) {
    (void)unused;
    sem_post(&has_ended);
    syscall(SYS_exit, 0);
}

static void *start_a_cache_and_end(void *unused) {
    sem_post(&has_ended);
    sem_wait(&may_end);
    pthread_setspecific(last_key, &last_key);
    work();
    return unused;
}

static void caches_start_are_emptied_and_end_under_the_filter(void) {
    static worker sleeper;
    free(filled(1));
    REQUIRE_EQUAL(pthread_key_create(&last_key, end_thread), 0);
    sem_init(&may_end, 0, 0);
    sem_init(&has_ended, 0, 0);
    worker_start(&sleeper);
    for (size_t i = 0; i < given->count; i++) {
        thread_start(start_a_cache_and_end, NULL);
        sem_wait(&has_ended);
    }
    enter_sandbox();
    for (size_t i = 0; i < given->count; i++) {
        worker_do(&sleeper, work);
        sem_post(&may_end);
        sem_wait(&has_ended);
        malloc_trim(0);
    }
    REQUIRE_EQUAL(stats().cached, 0);
    REQUIRE_AT_MOST(stats().threads, 2);
}

/* Nobody has asked for a report, so a refusal may not even write. */
static void the_limit_is_reached_under_the_filter(void) {
    static const int calls[] = {SYS_brk,     SYS_mmap,  SYS_munmap,        SYS_mremap,
                                SYS_madvise, SYS_futex, SYS_clock_gettime, SYS_exit_group};
    filter_allow_only(calls, COUNT_OF(calls));
    REQUIRE(malloc(100 * MIB) == NULL);
    REQUIRE_EQUAL(stats().limit_refusals, 1);
}

#define LIMIT_PROFILE "sandboxed.limit1.heap"

/* These are the profiler's calls in release 1.0.0. Reports at exit need more. */
static void a_profile_is_written_at_the_limit_under_the_filter(void) {
    static const int calls[] = {QUARRYS_CALLS, SYS_openat, SYS_read,     SYS_close,     SYS_lseek,
                                SYS_fstat,     SYS_getpid, SYS_renameat, SYS_exit_group};
    unlink(LIMIT_PROFILE);
    filter_allow_only(calls, COUNT_OF(calls));
    REQUIRE(malloc(100 * MIB) == NULL);
    _exit(0);
}

static bool leaves_a_profile(const scenario *played, const child_result *result) {
    return unlink(LIMIT_PROFILE) == 0 && warns_of_the_limit(played, result);
}

static void misuse_is_reported_under_the_filter(void) {
    enter_sandbox_that_allows_abort();
    free((char *)filled(100) + given->size);
}

static bool reports_and_aborts(const scenario *played, const child_result *result) {
    (void)played;
    return result->signal == SIGABRT && strstr(result->err, "quarry: free: ") == result->err;
}

static const scenario scenarios[] = {
    SCENARIO(the_first_request_comes_after_the_filter, .size = 64 * MIB),
    SCENARIO(a_filter_may_forbid_madvise, .size = 64 * MIB, OPTIONS("madvise=off")),
    SCENARIO(threads_contend_and_exit_under_the_filter, .size = 12 * MIB, .count = 6),
    SCENARIO(caches_start_are_emptied_and_end_under_the_filter, .count = 12),
    SCENARIO(the_limit_is_reached_under_the_filter, OPTIONS("limit=40M")),
    SCENARIO(a_profile_is_written_at_the_limit_under_the_filter,
             OPTIONS("limit=40M,profile=sandboxed.heap"), .judge = leaves_a_profile),
    SCENARIO(misuse_is_reported_under_the_filter, .size = 1, .judge = reports_and_aborts),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
