/* Starting the allocator: at the first call or in the constructor, whichever comes first. */
#pragma once

#include "text/misuse.h"

#include <unistd.h>

/* True in libquarry (libc.c), false in libquarry-core (core.c). */
INTERNAL const bool replaces_malloc;

INTERNAL _Atomic bool started;

COLD void startup_run(char **environment);

/* Begins a public call that needs the allocator to be running. */
INLINE void startup_enter(const char *call) {
    current_call = call;
    /* Pairs with the release in startup_run. */
    if (unlikely(!atomic_load_explicit(&started, memory_order_acquire))) startup_run(environ);
}
