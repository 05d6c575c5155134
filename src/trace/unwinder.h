/* Call stacks, from the unwinder that C++ exceptions use. It needs no frame pointers. */
#pragma once

#include "base/base.h"

enum { STACK_DEPTH_MAX = 64 };

/* Return addresses, innermost first. */
typedef struct call_stack {
    size_t depth;
    uintptr_t frames[STACK_DEPTH_MAX];
} call_stack;

/* Finds the unwinder, or warns that there is none. Must not be called from inside an allocation. */
void unwinder_start(void);

/* The same without loading a library, so it may be called from anywhere. */
bool unwinder_start_if_linked(void);

/* The stack outside Quarry, up to `most` frames. Where unwinding is impossible or unsafe, that is
 * `caller` alone. It may allocate and take libc's locks, so it does not try, and returns false, if
 * the thread holds a lock or has interrupted itself here. errno is kept. */
bool unwinder_capture(call_stack *stack, size_t most, const void *caller);

/* The same for a signal handler. The stack starts at the instruction that was interrupted, given as
 * a return address would be: one byte past its start. */
void unwinder_capture_interrupted(call_stack *stack, const void *instruction);

/* Whether this thread is in one of those two. */
bool unwinder_is_running(void);

/* A coroutine's stack may end in stale words, which libgcc follows. The walk looks before it reads,
 * but cannot see every read, least of all those of the program's own libgcc. If the first says that
 * a fault is libgcc's, a handler may resume the thread in the second. The frames so far are kept.
 */
bool unwinder_has_faulted_at(const void *instruction);
_Noreturn void unwinder_give_up(void);

/* Keep a fork from copying one of those locks while another thread holds it. */
void unwinder_before_fork(void);
void unwinder_after_fork(bool in_child);
