/* A gate: a countdown that one thread passes very often, and that any thread may close.
 *
 * The two operations act as an atomic subtraction and an atomic exchange with zero. So once
 * gate_close has returned true, each pass has either succeeded already, and then all that its
 * thread stored before it is visible, or will fail.
 *
 * On x86-64 an atomic subtraction would double the cost of malloc, so the closer pays instead. A
 * pass is one plain instruction, and closing drops the gate's page, which then reads as zero. The
 * kernel cannot finish that before every store to the old page is done, and x86-64 makes stores
 * visible in order. The other gates on the page close too, which costs each owner one slow call. */
#pragma once

#include "base/base.h"

#if defined(__x86_64__) && !defined(QUARRY_SANITIZED)
#define GATE_IS_PLAIN 1
#else
#define GATE_IS_PLAIN 0
#endif

typedef struct gate {
    _Alignas(CACHE_LINE) _Atomic int64_t passes_left;
} gate;

/* Returns a gate, or NULL. One thread at a time may call these three. */
gate *gate_create(void);
void gate_destroy(gate *g);

/* Must not run at the same time as gate_open. Returns false if the kernel refuses, as one before
 * 5.18 does under mlockall. */
bool gate_close(gate *g);

INLINE void gate_open(gate *g, int64_t passes) {
    relaxed_store(&g->passes_left, passes);
}

/* For the thread that passes it. */
INLINE size_t gate_passes_left(const gate *g) {
    int64_t left = relaxed_load(&g->passes_left);
    return left > 0 ? (size_t)left : 0;
}

INLINE bool gate_pass(gate *g) {
#if GATE_IS_PLAIN
    bool closed;
    __asm__ volatile("decq %0" : "+m"(*(int64_t *)g), "=@ccs"(closed) : : "memory");
    return !closed;
#else
    return atomic_fetch_sub_explicit(&g->passes_left, 1, memory_order_acq_rel) > 0;
#endif
}
