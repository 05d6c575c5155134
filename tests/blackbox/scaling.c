/* The work in a call does not grow with the heap. Callgrind counts instructions, which unlike
 * seconds do not depend on what else the host is doing, for a small heap and a large one. */
#include "harness/blackbox.h"

#include <stdio.h>
#include <valgrind/callgrind.h>

/* Work that is linear in the heap grows eightfold. Twofold allows for the heaps' luck. */
enum { SCALE = 8, MOST_GROWTH = 2 };

static long costliest_stretch_in(const char *path) {
    static const char label[] = "totals: ";
    char line[256];
    long costliest = 0;
    FILE *profile = fopen(path, "r");
    REQUIRE(profile);
    while (fgets(line, sizeof line, profile)) {
        if (strncmp(line, label, strlen(label)) != 0) continue;
        long instructions = strtol(line + strlen(label), NULL, 10);
        if (instructions > costliest) costliest = instructions;
    }
    fclose(profile);
    return costliest;
}

/* Plays this scenario under Callgrind. Returns the instructions in its costliest stretch. */
static long measure(size_t blocks) {
    char path[] = P_tmpdir "/quarry-callgrind-XXXXXX", output[128], variable[64];
    close(mkstemp(path));
    snprintf(output, sizeof output, "--callgrind-out-file=%s", path);
    snprintf(variable, sizeof variable, "BLOCKS=%zu", blocks);
    const char *command[] = {"valgrind",
                             "--tool=callgrind",
                             "--instr-atstart=no",
                             "--combine-dumps=yes",
                             "--dump-line=no",
                             output,
                             scenario_command[0],
                             scenario_command[1],
                             NULL};
    child_result result = child_run(command, &(child_setup){.environment = {variable}});
    long instructions = costliest_stretch_in(path);
    unlink(path);
    if (result.status != 0) FAIL("under Callgrind: %s", result.err);
    REQUIRE_AT_LEAST(instructions, 1);
    return instructions;
}

/* Under Callgrind, returns a batch for the body to work on. Outside, does the comparison. */
static batch batch_under_callgrind(void) {
    const char *blocks = getenv("BLOCKS");
    if (blocks) return batch_of(strtoul(blocks, NULL, 10));
    long small_heap = measure(given->count), large_heap = measure(SCALE * given->count);
    REQUIRE_AT_MOST(large_heap, MOST_GROWTH * small_heap);
    exit(0);
}

static void start_stretch(void) {
    CALLGRIND_START_INSTRUMENTATION;
    CALLGRIND_ZERO_STATS;
}

static void next_stretch(void) {
    CALLGRIND_DUMP_STATS;
}

static void end_stretch(void) {
    CALLGRIND_DUMP_STATS;
    CALLGRIND_STOP_INSTRUMENTATION;
}

/* A sweep put off until some later call would make one stretch stand out. */
static void random_frees_then_a_large_request(void) {
    enum { FREES_PER_STRETCH = 256 };
    batch list = batch_under_callgrind();
    batch_fill(list, given->size);
    batch_shuffle(list);
    start_stretch();
    for (size_t i = 0; i < list.count; i++) {
        if (i % FREES_PER_STRETCH == 0) next_stretch();
        free(list.blocks[i]);
    }
    next_stretch();
    served(malloc(500 * KIB));
    end_stretch();
}

static void make_holes(void) {
    batch list = batch_under_callgrind();
    for (size_t i = 0; i < list.count; i++) list.blocks[i] = served(malloc(given->size));
    batch_free_alternate(list);
    quarry_thread_idle();
}

static void requests_just_too_large_for_every_hole(void) {
    make_holes();
    start_stretch();
    for (int i = 0; i < 300; i++) served(malloc(given->size + 16));
    end_stretch();
}

static void aligned_requests_that_fit_no_hole(void) {
    make_holes();
    start_stretch();
    for (int i = 0; i < 300; i++) served(memalign(64 * KIB, given->size));
    end_stretch();
}

static void a_second_trim(void) {
    make_holes();
    malloc_trim(0);
    start_stretch();
    REQUIRE_EQUAL(malloc_trim(0), 0);
    end_stretch();
}

static void polling_mallinfo2(void) {
    make_holes();
    start_stretch();
    for (int i = 0; i < 10; i++) REQUIRE_AT_LEAST(mallinfo2().uordblks, MIB);
    end_stretch();
}

static const scenario scenarios[] = {
    SCENARIO(random_frees_then_a_large_request, .size = 200, .count = 40000),
    SCENARIO(requests_just_too_large_for_every_hole, .size = 4104, .count = 10000),
    SCENARIO(aligned_requests_that_fit_no_hole, .size = 4104, .count = 10000),
    SCENARIO(a_second_trim, .size = 12000, .count = 2000),
    SCENARIO(polling_mallinfo2, .size = 16, .count = 500000),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
