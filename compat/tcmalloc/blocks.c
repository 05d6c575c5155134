/* gperftools' names for malloc and its family. A program may define malloc in terms of these, so
 * none of them calls it. */
#include "figures.h"
#include "sizes.h"
#include "tcmalloc/new.h"
#include "text/text.h"

#include <errno.h>
#include <limits.h>
#include <unistd.h>

#define CALLER __builtin_return_address(0)

/* Whether a failure calls C++'s new-handler. */
static _Atomic int new_mode;

QUARRY_API int tc_set_new_mode(int mode) {
    return atomic_exchange(&new_mode, mode);
}

QUARRY_API int tc_query_new_mode(void) {
    return relaxed_load(&new_mode);
}

static COLD void *retry_if_asked(new_request request) {
    return relaxed_load(&new_mode) ? new_retry_without_throwing(&request) : NULL;
}

/* Outside new mode these end in a jump to Quarry, and leave no frame in a profile. */
QUARRY_API void *tc_malloc(size_t size) {
    if (likely(!relaxed_load(&new_mode))) return quarry_malloc(size);
    void *block = quarry_malloc(size);
    return block ? block : retry_if_asked((new_request){size, 1, NULL, CALLER});
}

QUARRY_API void *tc_malloc_skip_new_handler(size_t size) {
    return quarry_malloc(size);
}

QUARRY_API void *tc_calloc(size_t count, size_t size) {
    if (likely(!relaxed_load(&new_mode))) return quarry_calloc(count, size);
    void *block = quarry_calloc(count, size);
    if (block || __builtin_mul_overflow(count, size, &size)) return block;
    block = retry_if_asked((new_request){size, 1, NULL, CALLER});
    return block ? __builtin_memset(block, 0, size) : NULL;
}

QUARRY_API void *tc_realloc(void *block, size_t size) {
    if (likely(!relaxed_load(&new_mode)) || size == 0) return quarry_realloc(block, size);
    void *resized = quarry_realloc(block, size);
    return resized ? resized : retry_if_asked((new_request){size, 1, block, CALLER});
}

INLINE void *allocate_aligned(size_t alignment, size_t size, const void *caller) {
    void *block = quarry_aligned_alloc(alignment, size);
    return block ? block : retry_if_asked((new_request){size, alignment, NULL, caller});
}

QUARRY_API void *tc_memalign(size_t alignment, size_t size) {
    return allocate_aligned(max_size(alignment, 1), size, CALLER);
}

QUARRY_API int tc_posix_memalign(void **result, size_t alignment, size_t size) {
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    void *block = allocate_aligned(alignment, size, CALLER);
    if (!block) return ENOMEM;
    *result = block;
    return 0;
}

QUARRY_API void *tc_valloc(size_t size) {
    return allocate_aligned((size_t)getpagesize(), size, CALLER);
}

QUARRY_API void *tc_pvalloc(size_t size) {
    size_t page = (size_t)getpagesize(), pages = round_up(max_size(size, 1), page);
    return allocate_aligned(page, pages < size ? SIZE_MAX : pages, CALLER);
}

QUARRY_API void tc_free(void *block) {
    quarry_free(block);
}

QUARRY_API void tc_cfree(void *block) {
    quarry_free(block);
}

QUARRY_API void tc_free_sized(void *block, size_t size) {
    (void)size;
    quarry_free(block);
}

QUARRY_API size_t tc_malloc_size(void *block) {
    return quarry_usable_size(block);
}

/* tc_memalign does not round the size up to the alignment, as mallocx does. */
QUARRY_API size_t tc_nallocx(size_t size, int flags) {
    return promised_size_with(size, flags) ? promised_size(size) : 0;
}

/* ---- Tuning and inspection ---- */

/* The version is that of the interface. */
QUARRY_API const char *tc_version(int *major, int *minor, const char **patch) {
    if (major) *major = 2;
    if (minor) *minor = 10;
    if (patch) *patch = "";
    return "gperftools 2.10 (Quarry " QUARRY_VERSION ")";
}

QUARRY_API void tc_malloc_stats(void) {
    quarry_write_report(QUARRY_REPORT_STATS, STANDARD_ERROR);
}

/* Not every C library declares these. */
int mallopt(int parameter, int value);

struct mallinfo {
    int arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
};

QUARRY_API int tc_mallopt(int parameter, int value) {
    return mallopt(parameter, value);
}

static int saturate(size_t n) {
    return (int)min_size(n, INT_MAX);
}

/* Unlike glibc's, this counts blocks that have their own mapping with all the others. */
QUARRY_API struct mallinfo tc_mallinfo(void) {
    quarry_stats total = figures_totals();
    return (struct mallinfo){.arena = saturate(total.mapped),
                             .fsmblks = saturate(total.cached),
                             .uordblks = saturate(total.live),
                             .fordblks = saturate(total.free_resident + total.released)};
}
