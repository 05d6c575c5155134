/* What ThreadSanitizer is told about Quarry's blocks.
 *
 * A block starts with no past, as one from the sanitizer's own malloc does: the accesses, mutexes
 * and atomics of its earlier owners are forgotten. So reuse needs no ordering between threads, and
 * none is made that could hide a race. Allocating and freeing both count as writes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The top two frames of a stack in a report. */
typedef struct call {
    void *function; /* an address in malloc, free or the like */
    void *caller;
} call;

/* For use in the function that the program called. */
#define THIS_CALL ((call){sanitizer_here(), __builtin_return_address(0)})
void *sanitizer_here(void);

/* A block of the malloc family. Reports say where it was allocated, until it is removed. */
void sanitizer_add_block(void *block, size_t size, call c);
void sanitizer_remove_block(void *block, size_t size, call c);

/* A block of a private heap, which may end unannounced when the heap is reset. */
void sanitizer_renew(void *block, size_t size, call c);
void sanitizer_write(void *block, size_t size, call c);

/* Puts a caller on the stacks in reports, and takes it off. */
void sanitizer_enter(void *caller);
void sanitizer_leave(void);

/* Between these, the thread's accesses are not checked. */
void sanitizer_begin_ignoring(void);
void sanitizer_end_ignoring(void);

/* The sanitizer has no state for a thread that it did not start, or has seen end. From then on,
 * the functions above do nothing on that thread. */
void sanitizer_disown_thread(void);
bool sanitizer_knows_thread(void);
