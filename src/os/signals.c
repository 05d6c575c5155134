#include "os/signals.h"

#include "os/clock.h"
#include "os/kernel.h"

#include <pthread.h>
#include <signal.h>

static _Atomic int signal_listened_for;
static _Atomic bool signal_has_come;
static struct sigaction displaced_actions[NSIG] SPARSE;

static void note_signal(int number) {
    (void)number;
    relaxed_store(&signal_has_come, true);
}

void signals_listen(int number) {
    if (relaxed_load(&signal_listened_for) == number) return;
    int old = atomic_exchange(&signal_listened_for, number);
    if (old) sigaction(old, &displaced_actions[old], NULL);
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    if (number) sigaction(number, &action, &displaced_actions[number]);
}

static sigset_t set_of_signal(int number) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    return set;
}

/* A program that blocks the signal in every thread would never run the handler. */
bool signals_wait(unsigned milliseconds) {
    int number = relaxed_load(&signal_listened_for);
    if (!number) {
        clock_sleep(milliseconds);
        return false;
    }
    sigset_t set = set_of_signal(number);
    struct timespec length = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    return sigtimedwait(&set, NULL, &length) == number || atomic_exchange(&signal_has_come, false);
}

void signals_forget(void) {
    relaxed_store(&signal_has_come, false);
}

void signals_block_all(void) {
    static const uint64_t all = UINT64_MAX;
    kernel_call(SYS_rt_sigprocmask, SIG_BLOCK, (long)&all, 0, KERNEL_SIGSET_SIZE, 0);
}

void signals_without_broken_pipes(void (*work)(void)) {
    sigset_t set = set_of_signal(SIGPIPE), old;
    pthread_sigmask(SIG_BLOCK, &set, &old);
    work();
    sigtimedwait(&set, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &old, NULL);
}
