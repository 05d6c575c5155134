/* Any bytes as a sequence of calls, changes of settings and failures of the system, checked against
 * the shadow model. The heap outlives an input, but is emptied after each. */
#include "fuzz.h"
#include "model/tour.h"
#include "os/memory.h"
#include "process/apply.h"
#include "settings/options.h"

#include <string.h>

typedef struct fuzzed_step {
    step step;
    uint8_t failures; /* if the top three bits are set, each of the others fails one OS call */
} fuzzed_step;

enum { FAILURES_WANTED = 0xE0 };

static workload w = {.changes_settings = true};
static unsigned failures;

/* Pages that can be neither unmapped nor released are lost, and over a long run would add up. */
static bool fail_as_told(os_call call) {
    static bool unmap_just_failed;
    bool fail = failures & 1 && !(call == OS_RELEASE && unmap_just_failed);
    failures >>= 1;
    unmap_just_failed = fail && call == OS_UNMAP;
    return fail;
}

/* What a short search finds is left to chance. This shows that its steps can reach every state. */
int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc, (void)argv;
    reset_settings();
    tour_borrowing(&w);
    tour_loose_blocks(&w, class_of_size(SMALL_MAX / 2));
    tour_holes(&w, class_of_size(1));
    reach_require_all();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    reset_settings();
    options_apply();
    os_should_fail = fail_as_told;
    for (fuzzed_step s; size >= sizeof s; data += sizeof s, size -= sizeof s) {
        memcpy(&s, data, sizeof s);
        failures = s.failures > FAILURES_WANTED ? s.failures - FAILURES_WANTED : 0;
        w.may_run_out = failures != 0;
        workload_step(&w, s.step);
    }
    failures = 0;
    workload_finish(&w);
    return 0;
}
