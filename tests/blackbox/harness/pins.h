/* What an RDMA library does: it remembers the pages of buffers, even after they are freed, until it
 * hears that they have gone. A page that goes unheard would make it send stale bytes. */
#ifndef QUARRY_HARNESS_PINS_H
#define QUARRY_HARNESS_PINS_H

#include <stddef.h>

/* Remembers some pages of a block that has been written, and returns the block. */
void *pins_add(void *block, size_t size);

/* For a hook to call. Does not allocate. */
void pins_forget(void *start, size_t size);

/* Requires that every page which is remembered is still there. */
void pins_check(void);

/* Has blocks of this size pinned and their pages taken in every way, and checks after each call. */
void pins_exercise_malloc(size_t size);
void pins_exercise_private_heaps(size_t size);

#endif
