/* Telling a memory checker, AddressSanitizer or Valgrind's Memcheck, what the program may touch.
 *
 * All of a heap's memory is closed to the program, but for the bytes that it asked for in each live
 * block. So a boundary tag is a red zone, and a block's size need not be stored: it is as much as
 * is open. Quarry's own accesses are not checked.
 *
 * The functions exist only if CHECKED is true, so every call is under `if (CHECKED)`. */
#pragma once

#include "base/base.h"

#if defined(QUARRY_CHECKER_ADDRESS) || defined(QUARRY_CHECKER_VALGRIND)
#define CHECKED 1
#else
#define CHECKED 0
#endif

/* The thread may touch closed memory between these, which nest. Holding a lock implies them. */
void checker_pause(void);
void checker_resume(void);

/* ---- Memory ---- */

/* Closes a region that has come from a source. Any part may go back, and is opened before that. */
void checker_add_region(span region);
void checker_remove_region(span region);

/* The same for a caller's buffer, which goes back whole. Its first word points to itself. */
void checker_add_buffer(span buffer);
void checker_remove_buffer(span buffer);

void checker_open(span memory);
void checker_close(span memory);
bool checker_is_open(const char *address);

/* ---- Blocks ---- */

void checker_add_block(span block, bool zeroed);
void checker_resize_block(span block, size_t size);
void checker_remove_block(span block);

/* Frees whatever blocks there are in this memory, and closes all of it. */
void checker_remove_blocks(span memory);

/* How many of a live block's `usable` bytes the program may use. The search is from the end, since
 * the program may have closed some of them itself. This one may be called in any build. */
INLINE size_t checker_size(const void *block, size_t usable) {
    if (!CHECKED) return usable;
    size_t size = usable;
    for (size_t step = 256; step > 0; step /= 16)
        while (size > 0 && !checker_is_open((const char *)block + round_down(size - 1, step)))
            size = round_down(size - 1, step);
    return size;
}
