#include "api/startup.h"

#include "api/fork.h"
#include "api/options.h"
#include "arena/arenas.h"
#include "os/host.h"
#include "tcache/thread.h"

extern char **environ;

_Atomic bool started;

static lock startup_lock;
static bool environment_was_read; /* under startup_lock */

/* The environment is not set yet if the first call comes before libc's own constructor. */
static void read_environment_once(char **environment) {
    if (environment_was_read || !environment) return;
    environment_was_read = true;
    if (!host_is_privileged()) options_read_environment(environment);
}

/* Nothing here allocates, or calls anything that a preloaded wrapper might make allocate. */
static void start(char **environment) {
    lock_acquire(&startup_lock);
    if (!relaxed_load(&started)) {
        os_memory_start();
        process_key = secret_from(host_random());
        options_start(host_read_limits(), replaces_malloc);
        arenas_start();
        threads_start();
    }
    read_environment_once(environment);
    atomic_store_explicit(&started, true, memory_order_release);
    lock_release(&startup_lock);
}

void startup_run(void) {
    start(environ);
}

static void load(char **environment) {
    start(environment);
    thread_shed();
    if (host_is_main_thread()) thread_note_main();
    fork_install_handlers();
    options_start_services();
}

/* libquarry.so is linked to run this before every other constructor, libc's included: fork
 * handlers that are registered first run last, which is when the allocator has to be locked. */
#ifdef __GLIBC__
__attribute__((constructor(101))) static void on_load(int argc, char **argv, char **envp) {
    (void)argc, (void)argv;
    load(environ ? environ : envp);
}
#else
__attribute__((constructor(101))) static void on_load(void) {
    load(environ);
}
#endif
