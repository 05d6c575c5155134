/* gperftools' names for operator new and operator delete. A program may define the operators in
 * terms of these, so none of them calls an operator. */
#include "tcmalloc/new.h"

#include <quarry.h>

#include "cxx/cxx_catch.h"
#include "cxx/cxx_runtime.h"
#include "text/text.h"

#include <stdlib.h>

#define CALLER __builtin_return_address(0)

/* An array is a block like any other. */
#define ARRAY_FORM(name, single) QUARRY_API __typeof__(single)(name) __attribute__((alias(#single)))

typedef const struct nothrow_t *nothrow_tag;

/* No handler can mend a bad alignment. */
static void *retry(const void *context) {
    const new_request *r = context;
    void *block = NULL;
    new_handler *handler;
    while (!block && is_power_of_two(r->alignment) && (handler = cxx_new_handler(r->caller))) {
        handler();
        block = r->resizing ? quarry_realloc(r->resizing, r->size)
                            : quarry_aligned_alloc(r->alignment, r->size);
    }
    return block;
}

void *new_retry_without_throwing(const new_request *request) {
    return cxx_catch(retry, request);
}

static COLD void *retry_or_throw(size_t size, size_t alignment, const void *caller) {
    void *block = retry(&(new_request){size, alignment, NULL, caller});
    if (block) return block;
    cxx_throw_bad_alloc(caller);
    text_warn("tc_new: out of memory, and no C++ runtime to throw std::bad_alloc");
    abort();
}

static COLD void *retry_or_null(size_t size, size_t alignment, const void *caller) {
    return new_retry_without_throwing(&(new_request){size, alignment, NULL, caller});
}

/* ---- new ---- */

QUARRY_API void *tc_new(size_t size) {
    void *block = quarry_malloc(size);
    return likely(block) ? block : retry_or_throw(size, 1, CALLER);
}

QUARRY_API void *tc_new_aligned(size_t size, size_t alignment) {
    void *block = quarry_aligned_alloc(alignment, size);
    return likely(block) ? block : retry_or_throw(size, alignment, CALLER);
}

QUARRY_API void *tc_new_nothrow(size_t size, nothrow_tag nothrow) {
    (void)nothrow;
    void *block = quarry_malloc(size);
    return likely(block) ? block : retry_or_null(size, 1, CALLER);
}

QUARRY_API void *tc_new_aligned_nothrow(size_t size, size_t alignment, nothrow_tag nothrow) {
    (void)nothrow;
    void *block = quarry_aligned_alloc(alignment, size);
    return likely(block) ? block : retry_or_null(size, alignment, CALLER);
}

ARRAY_FORM(tc_newarray, tc_new);
ARRAY_FORM(tc_newarray_aligned, tc_new_aligned);
ARRAY_FORM(tc_newarray_nothrow, tc_new_nothrow);
ARRAY_FORM(tc_newarray_aligned_nothrow, tc_new_aligned_nothrow);

/* ---- delete ---- */

QUARRY_API void tc_delete(void *block) {
    quarry_free(block);
}

QUARRY_API void tc_delete_sized(void *block, size_t size) {
    (void)size;
    quarry_free(block);
}

QUARRY_API void tc_delete_nothrow(void *block, nothrow_tag nothrow) {
    (void)nothrow;
    quarry_free(block);
}

QUARRY_API void tc_delete_aligned(void *block, size_t alignment) {
    (void)alignment;
    quarry_free(block);
}

QUARRY_API void tc_delete_sized_aligned(void *block, size_t size, size_t alignment) {
    (void)size, (void)alignment;
    quarry_free(block);
}

QUARRY_API void tc_delete_aligned_nothrow(void *block, size_t alignment, nothrow_tag nothrow) {
    (void)alignment, (void)nothrow;
    quarry_free(block);
}

ARRAY_FORM(tc_deletearray, tc_delete);
ARRAY_FORM(tc_deletearray_sized, tc_delete_sized);
ARRAY_FORM(tc_deletearray_nothrow, tc_delete_nothrow);
ARRAY_FORM(tc_deletearray_aligned, tc_delete_aligned);
ARRAY_FORM(tc_deletearray_sized_aligned, tc_delete_sized_aligned);
ARRAY_FORM(tc_deletearray_aligned_nothrow, tc_delete_aligned_nothrow);
