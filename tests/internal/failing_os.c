/* Fails each OS call of a mixed workload in turn.
 *
 * At every call the process splits. The child sees the call fail, goes on for a while, and must
 * then recover; the parent waits for it, and lets the call through. */
#include "harness/scenario.h"
#include "model/workload.h"
#include "os/memory.h"

#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { RANDOM_STEPS = 100, STEPS_AFTER_FAILURE = 12 };

/* The scenario's `count`. */
enum { ONCE, THAT_KIND_FROM_THEN_ON, EVERY_KIND_FROM_THEN_ON };

static workload w;
static size_t calls_failed[OS_CALL_KINDS];
static bool in_child;
static os_call first_failure;

/* Not fork: its handlers would wait for the arena's lock, which this thread holds. */
static pid_t split_process(void) {
    pid_t child = (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
    REQUIRE(child >= 0);
    return child;
}

static bool keep_failing(os_call call) {
    return given->count == EVERY_KIND_FROM_THEN_ON ||
           (given->count == THAT_KIND_FROM_THEN_ON && call == first_failure);
}

static bool fail_in_child(os_call call) {
    pid_t child = split_process();
    if (child == 0) {
        in_child = w.may_run_out = true;
        first_failure = call;
        os_should_fail = keep_failing;
        return true;
    }
    int status;
    REQUIRE(waitpid(child, &status, 0) == child);
    calls_failed[call]++;
    if (status != 0)
        FAIL("status %#x after failing call %zu of kind %d", status, calls_failed[call], call);
    return false;
}

/* From a slot to a direct mapping, and each then resized. */
static void allocate_every_kind(void) {
    static const size_t sizes[] = {24, 700, 5000, 200 * KIB, 9 * MIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        workload_allocate(&w, i, sizes[i]);
        workload_resize(&w, i, 2 * sizes[i]);
        workload_resize(&w, i, sizes[i] - 1);
    }
}

static void end_if_child(random_source *random) {
    if (!in_child) return;
    workload_run(&w, random, STEPS_AFTER_FAILURE);
    os_should_fail = NULL;
    w.may_run_out = false;
    allocate_every_kind();
    workload_finish(&w);
    _exit(0);
}

/* Large enough for huge pages, and then dense enough. */
static void grow_a_large_heap(random_source *random) {
    for (size_t i = 0; i < SHADOW_PLACES; i++) {
        end_if_child(random);
        workload_allocate(&w, i, i < 16 ? 900 * KIB : 8000);
    }
}

static void on_mmap(void) {
    random_source random = {1};
    os_should_fail = fail_in_child;
    allocate_every_kind();
    for (size_t i = 0; i < RANDOM_STEPS; i++) {
        end_if_child(&random);
        if (i == RANDOM_STEPS / 2) move_to_another_arena();
        workload_run(&w, &random, 1);
    }
    workload_empty(&w);
    grow_a_large_heap(&random);
    workload_empty(&w);
    end_if_child(&random);

    for (os_call call = OS_MAP; call < OS_CALL_KINDS; call++) {
#ifdef QUARRY_SANITIZED
        if (call == OS_REMAP) continue; /* see os/memory.c */
#endif
        if (calls_failed[call] == 0) FAIL("the workload made no call of kind %d", call);
    }
}

static void on_sbrk(void) {
    main_arena_use_break();
    on_mmap();
    REQUIRE_AT_LEAST(calls_failed[OS_BREAK], 1);
}

static const scenario scenarios[] = {
    SCENARIO(on_sbrk, .count = ONCE),
    SCENARIO(on_sbrk, .count = THAT_KIND_FROM_THEN_ON),
    SCENARIO(on_sbrk, .count = EVERY_KIND_FROM_THEN_ON),
    SCENARIO(on_mmap, .count = ONCE),
    SCENARIO(on_mmap, .count = THAT_KIND_FROM_THEN_ON, OPTIONS("sample_interval=64K")),
};

SCENARIO_MAIN(scenarios, NULL)
