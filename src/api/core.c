/* What is particular to libquarry-core. */
#include "request/startup.h"
#include "tcache/thread.h"
#include "trace/segv.h"

const bool replaces_malloc = false;

/* The shared library is never unloaded, but a plug-in with the static one inside may be, and its
 * threads must not call into it when they end or fault. The heap itself is never torn down. */
__attribute__((destructor(101))) static void on_unload(void) {
    threads_stop();
    segv_stop_watching();
}
