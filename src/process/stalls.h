/* Telling whether work that takes every lock can be done now.
 *
 * A garbage collector may stop the other threads, one of them with a lock held, and then allocate.
 * If that call waited for the lock on the `quarry` command's behalf, it would wait for ever. */
#pragma once

#include "base/base.h"

/* Waits a short while for each lock to change hands, and returns false if one does not. One thread
 * at a time may call this, with no lock held. */
bool stalls_are_absent(void);
