/* What the kernel and libc say of this process and its threads. */
#pragma once

#include "base/base.h"

/* Whether the program is setuid or the like, and must not trust its environment. */
bool host_is_privileged(void);

/* An entry of the auxiliary vector, or zero. */
uintptr_t host_value(unsigned long type);

int host_thread_id(void);
bool host_is_main_thread(void);

/* What libc knows of the process's threads. glibc knows from 2.32 on, and musl never. */
typedef enum threading { THREADING_UNKNOWN, THREADING_SINGLE, THREADING_MULTIPLE } threading;

__attribute__((weak)) extern char __libc_single_threaded;

INLINE threading host_threading(void) {
    if (!&__libc_single_threaded) return THREADING_UNKNOWN;
    return __libc_single_threaded ? THREADING_SINGLE : THREADING_MULTIPLE;
}
