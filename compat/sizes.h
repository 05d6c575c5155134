/* The size that nallocx and its like may promise for a request.
 *
 * A block's usable size depends on the moment: 100 bytes get a chunk of 104 at first and a slot of
 * 112 later, and a block at a guard page has exactly 100. Programs keep the answer, and use that
 * many bytes of blocks from malloc too. So the promise is the request itself. */
#pragma once

#include "base/base.h"

#define QUANTUM ((size_t)16)          /* every block is aligned to this */
#define COMMON_PAGE (4 * KIB)         /* the smallest page of any machine */
#define REQUEST_MAX ((size_t)1 << 43) /* no block can be larger */

/* The low bits of the flags of mallocx and nallocx: the logarithm of the alignment. */
enum { FLAG_ALIGNMENT = 0x3f };

INLINE size_t alignment_in(int flags) {
    return (size_t)1 << (flags & FLAG_ALIGNMENT);
}

/* Never zero, which means failure. */
INLINE size_t promised_size(size_t size) {
    return max_size(size, 1);
}

/* As in jemalloc, an aligned block fills its last unit of alignment, up to a page. Returns zero if
 * no block can be so large or so aligned. */
INLINE size_t promised_size_with(size_t size, int flags) {
    size_t alignment = alignment_in(flags);
    if (size > REQUEST_MAX || alignment > REQUEST_MAX) return 0;
    return round_up(promised_size(size), min_size(alignment, COMMON_PAGE));
}
