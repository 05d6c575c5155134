/* A number that one thread changes and any thread may read.
 *
 * A change is a relaxed load and store, never a locked instruction. x86-64 does both in one plain
 * instruction, but compilers will not choose it for an atomic, so there it is spelled out. */
#pragma once

#include "os/base.h"

typedef _Atomic int32_t counter;

INLINE void counter_add(counter *c, int32_t amount) {
    relaxed_store(c, relaxed_load(c) + amount);
}

#if defined(__x86_64__) && !defined(QUARRY_SANITIZED)

INLINE void counter_increment(counter *c) {
    __asm__("incl %0" : "+m"(*(int32_t *)c));
}

/* Subtracts one, and says whether that made the counter negative. */
INLINE bool counter_decrement(counter *c) {
    bool negative;
    __asm__("decl %0" : "+m"(*(int32_t *)c), "=@ccs"(negative));
    return negative;
}

#else

INLINE void counter_increment(counter *c) {
    counter_add(c, 1);
}

INLINE bool counter_decrement(counter *c) {
    int32_t value = relaxed_load(c) - 1;
    relaxed_store(c, value);
    return value < 0;
}

#endif
