/* Quarry's fork handler runs first in the child, and starts a thread if the setting is on. So the
 * setting is turned off for the length of a fork, and on again only in the parent. */
#include "jemalloc/background.h"

#include "setting.h"

#include <pthread.h>

static const char key[] = "background_thread";

static _Atomic bool was_started_here;
static _Atomic bool is_paused; /* off only because of a fork */
static _Atomic unsigned forks_in_progress;

static void pause_before_fork(void) {
    atomic_fetch_add(&forks_in_progress, 1);
    if (!atomic_load(&was_started_here) || !setting_read(key)) return;
    setting_write(key, false);
    atomic_store(&is_paused, true); /* second, or the end of another fork could use it up early */
}

static void resume_in_parent(void) {
    if (atomic_fetch_sub(&forks_in_progress, 1) == 1 && atomic_exchange(&is_paused, false))
        setting_write(key, true);
}

/* Another thread may have turned the setting on since this fork began. */
static void stop_in_child(void) {
    atomic_store(&forks_in_progress, 0);
    if (atomic_load(&was_started_here)) background_turn(false);
}

void background_install_fork_handlers(void) {
    pthread_atfork(pause_before_fork, resume_in_parent, stop_in_child);
}

bool background_is_on(void) {
    return atomic_load(&is_paused) || setting_read(key);
}

void background_turn(bool on) {
    if (on && background_is_on()) return;
    atomic_store(&is_paused, false);
    atomic_store(&was_started_here, on);
    setting_change(key, on);
}
