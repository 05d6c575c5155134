#include "support/waiting.h"

#include "support/fail.h"

#include <time.h>

volatile sig_atomic_t interruption;

uint64_t milliseconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

void sleep_milliseconds(unsigned milliseconds) {
    nanosleep(&(struct timespec){milliseconds / 1000, milliseconds % 1000 * 1000000L}, NULL);
}

static void note_interruption(int number) {
    interruption = number;
}

void catch_interruptions(void) {
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction old, action = {.sa_handler = note_interruption};
        sigaction(numbers[i], NULL, &old);
        bool is_under_nohup = numbers[i] == SIGHUP && old.sa_handler == SIG_IGN;
        if (!is_under_nohup) sigaction(numbers[i], &action, NULL);
    }
}

void finish_if_interrupted(void) {
    if (!interruption) return;
    signal(interruption, SIG_DFL);
    raise(interruption);
    finish(STATUS_FAILED);
}
