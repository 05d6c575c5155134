/* A gate: one thread passes it very often, and any thread may close it.
 *
 * Once gate_close has returned true, each pass has either succeeded already, and then all that its
 * thread stored before it is visible, or will fail.
 *
 * That takes a barrier between the owner's stores and its look at the gate. On x86-64 one would
 * double the cost of malloc, so the closer pays instead: it has the kernel drop the gate's page,
 * which then reads as zero. A pass stores to one word of the page and then loads another, so no
 * instruction need be indivisible, and a late store cannot open the gate. docs/design.md has the
 * argument, and tests/models/gate.pml checks it. */
#pragma once

#include "os/memory.h"

#if defined(__x86_64__) && !defined(QUARRY_SANITIZED) && !defined(QUARRY_SIMULATED_KERNEL)
#define GATE_IS_A_PAGE 1
#else
#define GATE_IS_A_PAGE 0
#endif

/* Its size, and the alignment that its owner must give it. */
#define GATE_SIZE (GATE_IS_A_PAGE ? SMALLEST_PAGE : CACHE_LINE)

typedef struct gate {
    char unused[GATE_SIZE - 2 * sizeof(size_t)];
    _Atomic size_t touched; /* a pass stores here, and nobody reads it */
    _Atomic size_t is_open; /* a pass only reads this */
} gate;

/* Must not run at the same time as gate_close. */
INLINE void gate_open(gate *g) {
    relaxed_store(&g->is_open, true);
}

/* A hint: unlike a pass, it orders nothing. */
INLINE bool gate_is_open(const gate *g) {
    return relaxed_load(&g->is_open);
}

INLINE bool gate_pass(gate *g) {
#if GATE_IS_A_PAGE
    bool is_open;
    __asm__ volatile("movq %3, %0; cmpq $0, %2"
                     : "=m"(*(size_t *)&g->touched), "=@ccnz"(is_open)
                     : "m"(*(size_t *)&g->is_open), "r"(g)
                     : "memory");
    return is_open;
#else
    return atomic_fetch_add_explicit(&g->is_open, 0, memory_order_acq_rel);
#endif
}

/* Returns false if the page cannot be dropped, as when it is locked. */
INLINE bool gate_close(gate *g) {
    if (!GATE_IS_A_PAGE)
        atomic_exchange(&g->is_open, false);
    else if (atomic_load(&g->is_open) && !os_release(span_of(g, sizeof *g)))
        return false;
    return !atomic_load(&g->is_open);
}
