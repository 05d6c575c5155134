/* What malloc, quarry_malloc and operator new have in common, and likewise for the other calls.
 * `call` is the name to blame if misuse comes to light. */
#pragma once

#include "request/allocate.h"
#include "request/block.h"
#include "request/free.h"
#include "request/reallocate.h"

#include <string.h>

INLINE void *call_malloc(size_t size, const char *call) {
    void *block = try_cache(size);
    return likely(block) ? block : call_malloc_slowly(size, call);
}

INLINE void *call_calloc(size_t count, size_t size, const char *call) {
    size_t total;
    if (__builtin_mul_overflow(count, size, &total)) total = SIZE_MAX;
    void *block = try_cache(total);
    return likely(block) ? memset(block, 0, total) : call_calloc_slowly(total, call);
}

/* The alignment is a power of two. */
INLINE void *call_aligned(size_t alignment, size_t size, const char *call) {
    void *block = try_cache_aligned(size, alignment);
    return likely(block) ? block : call_aligned_slowly(alignment, size, call);
}

/* The alignment is a power of two. */
INLINE void call_free_sized(void *block, size_t alignment, size_t size, const char *call) {
    if (!block) return;
    check_sized_free(block, alignment, size, call);
    call_free(block, call);
}
