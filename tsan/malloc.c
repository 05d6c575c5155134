/* malloc and its family, for the whole process. They behave as libquarry's do.
 *
 * A block goes back to whichever allocator owns it, so any library may free any block. */
#include <quarry.h>

#include "base/base.h"
#include "blocks.h"
#include "runtimes.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The sanitizer's own allocator. */
void *__interceptor_malloc(size_t size);
void *__interceptor_calloc(size_t count, size_t size);
void *__interceptor_realloc(void *block, size_t size);
void *__interceptor_memalign(size_t alignment, size_t size);
size_t __interceptor_malloc_usable_size(void *block);

/* The runtimes allocate while the sanitizer is starting, making a thread or writing a report. Only
 * its own allocator knows what is safe then. */
static bool is_for_sanitizer(call c) {
    return runtimes_contain(c.caller) && sanitizer_knows_thread();
}

QUARRY_API void *malloc(size_t size) {
    call c = THIS_CALL;
    return is_for_sanitizer(c) ? __interceptor_malloc(size) : blocks_malloc(size, c);
}

QUARRY_API void *calloc(size_t count, size_t size) {
    call c = THIS_CALL;
    return is_for_sanitizer(c) ? __interceptor_calloc(count, size) : blocks_calloc(count, size, c);
}

QUARRY_API void free(void *block) {
    blocks_free_any(block, THIS_CALL);
}

QUARRY_API void cfree(void *block) {
    blocks_free_any(block, THIS_CALL);
}

QUARRY_API void free_sized(void *block, size_t size) {
    (void)size;
    blocks_free_any(block, THIS_CALL);
}

QUARRY_API void free_aligned_sized(void *block, size_t alignment, size_t size) {
    (void)alignment, (void)size;
    blocks_free_any(block, THIS_CALL);
}

QUARRY_API size_t malloc_usable_size(void *block) {
    return quarry_owns(block) ? quarry_usable_size(block) : __interceptor_malloc_usable_size(block);
}

QUARRY_API int malloc_trim(size_t pad) {
    (void)pad;
    return quarry_trim();
}

/* ---- Resizing ---- */

static void *move_to_quarry(void *block, size_t size, call c) {
    void *moved = NULL;
    if (size != 0) {
        moved = blocks_malloc(size, c);
        if (!moved) return NULL;
        memcpy(moved, block, min_size(size, __interceptor_malloc_usable_size(block)));
    }
    blocks_free_any(block, c);
    return moved;
}

static void *resize(void *block, size_t size, call c) {
    if (quarry_owns(block)) return blocks_realloc(block, size, c);
    if (is_for_sanitizer(c)) return __interceptor_realloc(block, size);
    return block ? move_to_quarry(block, size, c) : blocks_malloc(size, c);
}

QUARRY_API void *realloc(void *block, size_t size) {
    return resize(block, size, THIS_CALL);
}

QUARRY_API void *reallocarray(void *block, size_t count, size_t size) {
    size_t total;
    if (!__builtin_mul_overflow(count, size, &total)) return resize(block, total, THIS_CALL);
    errno = ENOMEM;
    return NULL;
}

/* ---- Alignment ---- */

/* An alignment that is no power of two is rounded up to one. */
static void *allocate_aligned(size_t alignment, size_t size, call c) {
    if (!is_power_of_two(alignment)) alignment = (size_t)2 << floor_log2(alignment | 1);
    return is_for_sanitizer(c) ? __interceptor_memalign(alignment, size)
                               : blocks_aligned_alloc(alignment, size, c);
}

QUARRY_API void *memalign(size_t alignment, size_t size) {
    return allocate_aligned(alignment, size, THIS_CALL);
}

QUARRY_API void *aligned_alloc(size_t alignment, size_t size) {
    return allocate_aligned(alignment, size, THIS_CALL);
}

QUARRY_API int posix_memalign(void **result, size_t alignment, size_t size) {
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    void *block = allocate_aligned(alignment, size, THIS_CALL);
    if (!block) return ENOMEM;
    *result = block;
    return 0;
}

QUARRY_API void *valloc(size_t size) {
    return allocate_aligned((size_t)getpagesize(), size, THIS_CALL);
}

QUARRY_API void *pvalloc(size_t size) {
    size_t page = (size_t)getpagesize(), pages = round_up(max_size(size, 1), page);
    return allocate_aligned(page, pages < size ? SIZE_MAX : pages, THIS_CALL);
}
