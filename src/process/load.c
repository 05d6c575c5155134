/* What happens when the library is loaded: the part of start-up that may call libc. */
#include "os/host.h"
#include "process/apply.h"
#include "process/fork.h"
#include "process/mailbox.h"
#include "request/startup.h"
#include "tcache/housekeeping.h"
#include "tcache/thread.h"
#include "text/text.h"

void process_load(char **environment) {
    startup_run(environment);
    thread_empty_cache();
    if (host_is_main_thread()) thread_note_main();
    fork_install_handlers();
    options_start_services();
    if (setting(SETTING_PROFILE_PEAK) && !setting(SETTING_PROFILE))
        text_warn("profile_peak does nothing until profile names a file");
    relaxed_store(&housekeeping_hook, mailbox_serve);
}

/* libquarry.so is linked to run this before every other constructor, libc's included: fork
 * handlers that are registered first run last, which is when the allocator has to be locked.
 * Before glibc 2.34 that place is libpthread's, and this runs in the usual order. */
#ifdef __GLIBC__
__attribute__((constructor(101))) static void on_load(int argc, char **argv, char **envp) {
    (void)argc, (void)argv;
    process_load(environ ? environ : envp);
}
#else
__attribute__((constructor(101))) static void on_load(void) {
    process_load(environ);
}
#endif
