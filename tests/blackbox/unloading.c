/* libquarry-core can be loaded late, and closed while a thread that used it lives on. */
#include "harness/library.h"
#include "harness/scenario.h"
#include "support/thread.h"

#include <quarry.h>
#include <sys/wait.h>
#include <unistd.h>

static void *core;

static void use_core(void) {
    for (size_t size = 16; size < 4 * MIB; size += size / 4) {
        void *block = LIBRARY_FUNCTION(core, quarry_malloc)(size);
        REQUIRE(LIBRARY_FUNCTION(core, quarry_owns)(block));
        LIBRARY_FUNCTION(core, quarry_free)(block);
    }
    REQUIRE(LIBRARY_FUNCTION(core, quarry_verify)() == NULL);
}

/* Runs whatever fork handlers the library left behind. */
static void require_fork_works(void) {
    int status;
    pid_t child = fork();
    if (child == 0) _exit(0);
    REQUIRE(waitpid(child, &status, 0) == child);
    REQUIRE_EQUAL(status, 0);
}

static void closed_before_its_threads_end(void) {
    for (int round = 0; round < 20; round++) {
        worker older, younger;
        worker_start(&older);
        core = library_open(CORE_LIBRARY, RTLD_LOCAL);
        worker_start(&younger);
        worker_do(&older, use_core);
        worker_do(&younger, use_core);
        REQUIRE_EQUAL(dlclose(core), 0);
        worker_stop(&older);
        worker_stop(&younger);
        require_fork_works();
    }
}

static const scenario scenarios[] = {
    SCENARIO(closed_before_its_threads_end),
    SCENARIO(closed_before_its_threads_end, OPTIONS("background_thread=on")),
};

SCENARIO_MAIN(scenarios, NULL)
