/* mallocx and its family.
 *
 * The flags above FLAG_ZERO choose an arena and a cache. They change where a block lies, not what
 * it is, and Quarry makes both choices itself. */
#include <quarry.h>

#include "setting.h"
#include "sizes.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { FLAG_ZERO = 0x40 };

/* From this size, zeros are better had from fresh pages, which cost nothing until they are used. */
#define SPARSE_MIN MIB

/* The same for the unused end of a block. Writing so much takes as long as releasing it. */
#define SPARE_END_MIN (128 * KIB)

static void *out_of_memory(void) {
    errno = ENOMEM;
    return NULL;
}

/* Zeroes up to the block's real end, since that is where a later rallocx starts. */
static void *zero_from(char *block, size_t offset) {
    if (block) memset(block + offset, 0, excess(quarry_usable_size(block), offset));
    return block;
}

/* Returns whether the pages now read as zero. Locked ones cannot be released, and in some emulators
 * madvise succeeds and does nothing, so one byte is set beforehand as a witness. */
static bool release_pages(span pages) {
    if (!pages.start || !setting_read("madvise")) return false;
    volatile char *witness = pages.start;
    *witness = 1;
    int saved = errno;
    bool released = madvise(pages.start, span_size(pages), MADV_DONTNEED) == 0;
    errno = saved;
    return released && *witness == 0;
}

/* The same as zero_from, but from `least` bytes it releases the pages and writes only the ends. */
static void *zero_by_releasing(char *block, size_t offset, size_t least) {
    if (!block) return NULL;
    span all = span_of(block + offset, excess(quarry_usable_size(block), offset));
    span pages = {all.end, all.end};
    if (span_size(all) >= least) {
        span whole = span_align(all, (size_t)getpagesize());
        if (release_pages(whole)) pages = whole;
    }
    memset(all.start, 0, (size_t)(pages.start - all.start));
    memset(pages.end, 0, (size_t)(all.end - pages.end));
    return block;
}

static void *allocate_zeroed(size_t size, size_t alignment) {
    if (alignment <= QUANTUM) return zero_from(quarry_calloc(1, size), size);
    if (size >= SPARSE_MIN && alignment <= COMMON_PAGE) { /* it is likely to get a mapping */
        void *block = quarry_calloc(1, size);
        if (is_aligned(block, alignment)) return zero_from(block, size);
        quarry_free(block);
    }
    return zero_by_releasing(quarry_aligned_alloc(alignment, size), 0, SPARSE_MIN);
}

static NOINLINE void *allocate_with(size_t size, int flags) {
    size = promised_size_with(size, flags);
    if (!size) return out_of_memory();
    if (flags & FLAG_ZERO) return allocate_zeroed(size, alignment_in(flags));
    return quarry_aligned_alloc(alignment_in(flags), size);
}

QUARRY_API void *mallocx(size_t size, int flags) {
    if (unlikely(flags & (FLAG_ALIGNMENT | FLAG_ZERO) || size > REQUEST_MAX))
        return allocate_with(size, flags);
    return quarry_malloc(promised_size(size));
}

/* ---- Resizing ---- */

/* Like realloc, this lets a block keep up to a third of itself unused. */
static bool still_suits(const void *block, size_t usable, size_t size, size_t alignment) {
    return is_aligned(block, alignment) && size <= usable && usable - size <= usable / 3 + QUANTUM;
}

/* For what realloc cannot do. A buffer that grows by little gets a quarter more than it had, so
 * that it is copied a bounded number of times over. */
static void *resize_by_copy(void *block, size_t usable, size_t size, int flags) {
    if (still_suits(block, usable, size, alignment_in(flags))) return block;
    size_t generous = size > usable ? max_size(size, usable + usable / 4) : size;
    void *moved = allocate_with(generous, flags);
    if (!moved && generous > size) moved = allocate_with(size, flags);
    if (!moved) return size <= usable && is_aligned(block, alignment_in(flags)) ? block : NULL;
    if (block) memcpy(moved, block, min_size(size, usable));
    quarry_free(block);
    return moved;
}

static NOINLINE void *resize_with(void *block, size_t size, int flags) {
    size_t usable = quarry_usable_size(block);
    bool gains_many_zeros = flags & FLAG_ZERO && size >= 2 * usable + SPARSE_MIN;
    if (alignment_in(flags) > QUANTUM || gains_many_zeros)
        return resize_by_copy(block, usable, size, flags);

    void *resized = quarry_realloc(block, size);
    if (resized && flags & FLAG_ZERO && size > usable)
        memset((char *)resized + usable, 0, size - usable);
    return resized;
}

/* A later call with FLAG_ZERO starts its zeros at the block's real end, but the program may count
 * on them from the size that it asked for. A block that shrinks can keep much of its length, so
 * whatever the flags, the bytes between the two are cleared now. */
QUARRY_API void *rallocx(void *block, size_t size, int flags) {
    size = promised_size_with(size, flags); /* zero only if impossible, so nothing is freed */
    if (unlikely(!size)) return out_of_memory();
    bool is_plain = likely(!(flags & (FLAG_ALIGNMENT | FLAG_ZERO)));
    void *resized = is_plain ? quarry_realloc(block, size) : resize_with(block, size, flags);
    return zero_by_releasing(resized, size, SPARE_END_MIN);
}

/* The caller learns from the result whether the block is large enough. Quarry has no call that
 * resizes only in place, so it is large enough if it was already. */
QUARRY_API size_t xallocx(void *block, size_t size, size_t extra, int flags) {
    (void)size, (void)extra, (void)flags;
    return quarry_usable_size(block);
}

/* ---- Sizes, and freeing. A block's address tells all that its size and flags could. ---- */

QUARRY_API size_t nallocx(size_t size, int flags) {
    return promised_size_with(size, flags);
}

QUARRY_API size_t sallocx(const void *block, int flags) {
    (void)flags;
    return quarry_usable_size(block);
}

QUARRY_API void dallocx(void *block, int flags) {
    (void)flags;
    quarry_free(block);
}

QUARRY_API void sdallocx(void *block, size_t size, int flags) {
    (void)size, (void)flags;
    quarry_free(block);
}
