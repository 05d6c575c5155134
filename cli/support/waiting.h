/* Time, and the signals that cut a wait short. */
#pragma once

#include <signal.h>
#include <stdint.h>

uint64_t milliseconds_now(void);

/* A signal cuts it short. */
void sleep_milliseconds(unsigned milliseconds);

/* The signal that has asked this program to end, or zero. */
extern volatile sig_atomic_t interruption;

/* From now on such signals only set `interruption`, so that the program can tidy up. */
void catch_interruptions(void);

/* Ends the program by that signal, if one has come. */
void finish_if_interrupted(void);
