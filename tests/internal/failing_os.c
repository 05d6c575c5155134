/* Fails each OS call of a mixed workload in turn.
 *
 * At every call the process splits. The child sees the call fail, goes on for a while, and must
 * then recover; the parent waits for it, and lets the call through. */
#include "harness/scenario.h"
#include "model/tour.h"
#include "os/memory.h"
#include "settings/settings.h"

#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { RANDOM_STEPS = 100, STEPS_AFTER_FAILURE = 12 };

/* The scenario's `count`. */
enum { ONCE, THAT_KIND_FROM_THEN_ON, EVERY_KIND_FROM_THEN_ON };

static workload w = {.has_one_thread = true}; /* a child would have no other */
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
    /* 96 KiB, aligned to 64. It might start with a guard page, so realloc has the kernel look at
     * it. */
    workload_step(&w, (step){DO_ALIGNED, .place = 9, .scale = 13, .fraction = 128, .variant = 246});
    workload_resize(&w, 9, 200 * KIB);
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
        if (call == OS_PEEK && setting(SETTING_SAMPLING)) continue; /* a sample has no class */
        if (calls_failed[call] == 0) FAIL("the workload made no call of kind %d", call);
    }
}

static void end_tour_if_child(void) {
    w.after_step = NULL;
    end_if_child(&(random_source){2});
    w.after_step = end_tour_if_child;
}

/* `size` is that of the slots. */
static void while_slabs_dissolve(void) {
    os_should_fail = fail_in_child;
    w.after_step = end_tour_if_child;
    tour_loose_blocks(&w, class_of_slot(given->size));
    tour_holes(&w, class_of_size(1));
    tour_borrowing(&w);
    end_tour_if_child();
    for (rare_state state = 0; state < RARE_STATES; state++)
        if (state != LOOSE_FREED_BY_ANOTHER_THREAD && state != DISSOLVED_UNDER_ANOTHER_CACHE)
            reach_require(state, NO_CLASS);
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
    SCENARIO(while_slabs_dissolve, .count = THAT_KIND_FROM_THEN_ON, .size = 8 * KIB,
             OPTIONS("arenas=2")),
};

SCENARIO_MAIN(scenarios, NULL)
