#include "process/background.h"

#include "inspect/reports.h"
#include "os/clock.h"
#include "tcache/housekeeping.h"
#include "tcache/thread.h"
#include "text/text.h"

#include <pthread.h>
#include <signal.h>

enum { NAP_MS = PERIOD_MS / 2 + 10 }; /* the clock is coarse, and two naps must make a period */

static _Atomic bool running;

static bool is_wanted(void) {
    return setting(SETTING_BACKGROUND_THREAD) || setting(SETTING_REPORT_SIGNAL);
}

/* A process whose main thread calls pthread_exit lasts until its last thread ends. That must not
 * be this one. */
static bool is_needed(void) {
    return is_wanted() && !threads_are_all_gone();
}

static void *run_in_background(void *unused) {
    current_call = "background thread";
    pthread_setname_np(pthread_self(), "quarry");
    do {
        for (bool has_more = false; is_needed();) {
            reports_await_signal(has_more ? 1 : NAP_MS);
            has_more =
                setting(SETTING_BACKGROUND_THREAD) && housekeeping_step(clock_milliseconds());
        }
        /* The setting may come on again while this thread still counts as running. The exchange
         * pairs with the one in background_start, so that the test below sees it. */
        atomic_exchange(&running, false);
    } while (is_needed() && !atomic_exchange(&running, true));
    return unused;
}

void background_start(void) {
    if (!is_wanted() || atomic_exchange(&running, true)) return;

    /* The program's signals are for the program's threads. */
    sigset_t all, old;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &old);
    pthread_t thread;
    int error = pthread_create(&thread, NULL, run_in_background, NULL);
    pthread_sigmask(SIG_SETMASK, &old, NULL);

    if (error) {
        atomic_store(&running, false);
        text_warn("cannot start the background thread (error %d); going on without it", error);
    } else {
        pthread_detach(thread);
    }
}

void background_restart_in_child(void) {
    atomic_store(&running, false);
    background_start();
}
