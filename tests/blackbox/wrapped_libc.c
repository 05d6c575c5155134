/* Another preloaded library may wrap any libc function, and allocate in the wrapper. */
#include "fixtures/wrapped_functions.h"
#include "harness/blackbox.h"
#include "harness/library.h"

#include <stdatomic.h>
#include <stdio.h>

static void *use_every_call(void *unused) {
    batch list = batch_of(130);
    for (size_t size = 24; size < 2 * KIB; size *= 9) {
        batch_fill(list, size);
        batch_free(list);
    }
    free(served(malloc(MAPPED_SIZE)));
    free(served(realloc(served(calloc(3, KIB)), 400 * KIB)));
    free(served(memalign(8 * KIB, 8 * KIB)));
    REQUIRE(malloc(2 * GIB * GIB) == NULL && errno == ENOMEM);
    return unused;
}

static void workload(void) {
    atomic_int *wrapped_calls = library_symbol(RTLD_DEFAULT, "wrapped_calls");
    use_every_call(NULL);
    thread_run(use_every_call, NULL);
    require_in_forked_child(require_sound_heap);
    REQUIRE_EQUAL(quarry_set_option("cache", "2M"), 0);
    malloc_trim(0);
    REQUIRE_AT_LEAST(mallinfo2().arena, 1);

    FILE *nowhere = fopen("/dev/null", "w");
    REQUIRE(nowhere && malloc_info(0, nowhere) == 0);
    REQUIRE_EQUAL(quarry_write_report(QUARRY_REPORT_STATS_JSON, fileno(nowhere)), 0);
    fclose(nowhere);
    if (getenv("WRAP")) return;
    thread_run_many(exercise_heap_in_thread, 3);
    REQUIRE_AT_LEAST(*wrapped_calls, 1);
}

#define AS_TEXT(name) #name,

/* Plays the first scenario once for each function, and names all that fail. */
static void each_in_turn(void) {
    static const char *const names[] = {EACH_WRAPPED_FUNCTION(AS_TEXT)};
    const char *command[] = {child_own_program(), "0", NULL};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char choice[64];
        snprintf(choice, sizeof choice, "WRAP=%s", names[i]);
        child_setup setup = {.environment = {choice, given->text, given->setup.environment[0]},
                             .seconds = 20};
        child_result result = child_run(command, &setup);
        if (result.status != 0 || result.err[0])
            fprintf(stderr, "%s: status %d, signal %d\n%s", choice, result.status, result.signal,
                    result.err);
    }
}

#define BEFORE_QUARRY "LD_PRELOAD=" WRAPPERS " " QUARRY
#define AFTER_QUARRY "LD_PRELOAD=" QUARRY " " WRAPPERS

/* These make Quarry call the functions that it has no use for by default. */
#define SERVICES \
    "QUARRY_OPTIONS=background_thread=on,report_signal=USR2,stats=text,report_file=/dev/null"
#define EVERY_SERVICE SERVICES ",sample_interval=64K,leaks=on"

/* With every wrapper allocating, to record one block takes thousands of system calls. */
#define FEW_RECORDS SERVICES ",sample_interval=2M"

static const scenario scenarios[] = {
    SCENARIO(workload, ENVIRONMENT(BEFORE_QUARRY)),
    SCENARIO(workload, ENVIRONMENT(AFTER_QUARRY)),
    SCENARIO(workload, ENVIRONMENT(BEFORE_QUARRY, FEW_RECORDS)),
    SCENARIO(workload, ENVIRONMENT(AFTER_QUARRY, FEW_RECORDS)),
    SCENARIO(workload, ENVIRONMENT(BEFORE_QUARRY, "QUARRY_OPTIONS=guard_interval=1")),
    SCENARIO(each_in_turn, .text = BEFORE_QUARRY, .setup.seconds = 240),
    SCENARIO(each_in_turn, .text = AFTER_QUARRY, .setup.seconds = 240),
    SCENARIO(each_in_turn, .text = BEFORE_QUARRY, .setup.seconds = 240, ENVIRONMENT(EVERY_SERVICE)),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
