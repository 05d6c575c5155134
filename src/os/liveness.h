/* Whether a thread is still alive, without a system call. It holds a robust mutex, which the kernel
 * marks if the thread ends without unlocking it. */
#pragma once

#include "base/base.h"

#include <pthread.h>

typedef struct liveness {
    pthread_mutex_t mutex;
} liveness;

/* For the thread itself. It must end the watch before the memory is reused. */
void liveness_begin(liveness *l);
void liveness_end(liveness *l);

/* For any other thread. If this returns true, the watch is over. */
bool liveness_has_lapsed(liveness *l);
