/* Once the program has started, Quarry makes only the system calls on its documented list. */
#include "harness/blackbox.h"
#include "harness/filter.h"

#include <signal.h>
#include <sys/syscall.h>

static void enter_sandbox(void) {
    static const int calls[] = {/* Quarry's list */
                                SYS_brk, SYS_mmap, SYS_munmap, SYS_mremap, SYS_madvise, SYS_mincore,
                                SYS_futex, SYS_sched_yield, SYS_clock_gettime,
                                /* a report of misuse, and abort */
                                SYS_write, SYS_rt_sigprocmask, SYS_rt_sigaction, SYS_getpid,
                                SYS_gettid, SYS_tgkill,
                                /* the scenario's own end */
                                SYS_exit, SYS_exit_group};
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

static pthread_barrier_t sandboxed;

static void *work_in_sandbox(void *index) {
    pthread_barrier_wait(&sandboxed);
    if (index == 0) enter_sandbox();
    pthread_barrier_wait(&sandboxed);
    use_every_path();
    return NULL;
}

static void threads_contend_and_exit_under_the_filter(void) {
    pthread_barrier_init(&sandboxed, NULL, given->count);
    thread_run_many(work_in_sandbox, given->count);
}

static void misuse_is_reported_under_the_filter(void) {
    enter_sandbox();
    free((char *)filled(100) + given->size);
}

static bool reports_and_aborts(const scenario *played, const child_result *result) {
    (void)played;
    return result->signal == SIGABRT && strstr(result->err, "quarry: free: ") == result->err;
}

static const scenario scenarios[] = {
    SCENARIO(the_first_request_comes_after_the_filter, .size = 64 * MIB),
    SCENARIO(threads_contend_and_exit_under_the_filter, .size = 12 * MIB, .count = 6),
    SCENARIO(misuse_is_reported_under_the_filter, .size = 1, .judge = reports_and_aborts),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
