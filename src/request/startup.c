#include "request/startup.h"

#include "arena/arenas.h"
#include "os/chance.h"
#include "os/clock.h"
#include "os/host.h"
#include "settings/options.h"
#include "tcache/thread.h"

_Atomic bool started;

static lock startup_lock;
static bool environment_was_read; /* under startup_lock */

/* The environment is not set yet if the first call comes before libc's own constructor. */
static void read_environment_once(char **environment) {
    if (environment_was_read || !environment) return;
    environment_was_read = true;
    if (!host_is_privileged()) options_read_environment(environment);
}

/* A wrapper of one of the few libc functions that this calls may allocate. That call finds a lock
 * held, and gets a mapping, which needs nothing that is set up here. */
void startup_run(char **environment) {
    if (!lock_enter(&startup_lock)) return;
    if (!relaxed_load(&started)) {
        os_memory_start();
        clock_start();
        process_key = secret_from(chance_from_kernel());
        options_start(host_read_limits(), replaces_malloc);
        arenas_start();
        threads_start();
    }
    read_environment_once(environment);
    atomic_store_explicit(&started, true, memory_order_release);
    lock_release(&startup_lock);
}
