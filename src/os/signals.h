/* The one signal that Quarry may be asked to listen for. Its handler only notes that it came. */
#pragma once

#include "base/base.h"

#include <signal.h>

/* Takes over a signal, and gives back the one before. Zero is none. */
void signals_listen(int number);

/* Sleeps for up to so long, and says whether the signal has come since the last call. The calling
 * thread must block it. */
bool signals_wait(unsigned milliseconds);

void signals_forget(void);

/* For a thread that is about to end the process. */
void signals_block_all(void);

/* Calls `work`, in which a write to a closed pipe fails rather than ending the process. */
void signals_without_broken_pipes(void (*work)(void));
