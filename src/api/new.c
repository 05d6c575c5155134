/* The eight forms of operator new. operators.h says how they relate. */
#include "api/new_failure.h"
#include "api/operators.h"
#include "cxx/cxx_catch.h"
#include "request/calls.h"

#define CALLER __builtin_return_address(0)

static void *own_new(size_t size);
static void *own_new_array(size_t size);
static void *own_new_aligned(size_t size, size_t alignment);
static void *own_new_array_aligned(size_t size, size_t alignment);

void *operator_new(size_t size) OPERATOR("_Znwm") DEFAULTS_TO(own_new);
void *operator_new_array(size_t size) OPERATOR("_Znam") DEFAULTS_TO(own_new_array);
void *operator_new_aligned(size_t size, size_t alignment) OPERATOR("_ZnwmSt11align_val_t")
    DEFAULTS_TO(own_new_aligned);
void *operator_new_array_aligned(size_t size, size_t alignment) OPERATOR("_ZnamSt11align_val_t")
    DEFAULTS_TO(own_new_array_aligned);

void *operator_new_nothrow(size_t size, nothrow_tag nothrow) OPERATOR("_ZnwmRKSt9nothrow_t");
void *operator_new_array_nothrow(size_t size, nothrow_tag nothrow) OPERATOR("_ZnamRKSt9nothrow_t");
void *operator_new_aligned_nothrow(size_t size, size_t alignment, nothrow_tag nothrow)
    OPERATOR("_ZnwmSt11align_val_tRKSt9nothrow_t");
void *operator_new_array_aligned_nothrow(size_t size, size_t alignment, nothrow_tag nothrow)
    OPERATOR("_ZnamSt11align_val_tRKSt9nothrow_t");

/* ---- The forms that throw ---- */

static NOINLINE void *new_slowly(size_t size, const void *caller) {
    void *block = call_malloc_slowly(size, "operator new");
    return likely(block) ? block : new_retry_or_throw(size, 1, caller);
}

INLINE void *new_block(size_t size, const void *caller) {
    void *block = try_cache(size);
    return likely(block) ? block : new_slowly(size, caller);
}

static void *own_new(size_t size) {
    return new_block(size, CALLER);
}

static void *own_new_array(size_t size) {
    return is_same_function(operator_new, own_new) ? new_block(size, CALLER) : operator_new(size);
}

INLINE void *try_new_aligned(size_t size, size_t alignment) {
    return is_power_of_two(alignment) ? call_aligned(alignment, size, "operator new") : NULL;
}

static void *own_new_aligned(size_t size, size_t alignment) {
    void *block = try_new_aligned(size, alignment);
    return likely(block) ? block : new_retry_or_throw(size, alignment, CALLER);
}

static void *own_new_array_aligned(size_t size, size_t alignment) {
    return operator_new_aligned(size, alignment);
}

/* ---- The forms that return NULL ---- */

typedef struct replaced_call {
    void *(*plain)(size_t size);
    void *(*aligned)(size_t size, size_t alignment);
    size_t size, alignment;
} replaced_call;

static void *call_replaced_new(const void *context) {
    const replaced_call *call = context;
    return call->plain ? call->plain(call->size) : call->aligned(call->size, call->alignment);
}

static NOINLINE void *catch_from_new(void *(*form)(size_t), size_t size) {
    return cxx_catch(call_replaced_new, &(replaced_call){.plain = form, .size = size});
}

static NOINLINE void *catch_from_new_aligned(void *(*form)(size_t, size_t), size_t size,
                                             size_t alignment) {
    return cxx_catch(call_replaced_new, &(replaced_call){NULL, form, size, alignment});
}

static NOINLINE void *new_nothrow_slowly(size_t size, const void *caller) {
    void *block = call_malloc_slowly(size, "operator new");
    return likely(block) ? block : new_retry_or_null(size, 1, caller);
}

INLINE void *new_block_nothrow(size_t size, const void *caller) {
    void *block = try_cache(size);
    return likely(block) ? block : new_nothrow_slowly(size, caller);
}

static void *new_aligned_nothrow(size_t size, size_t alignment, const void *caller) {
    void *block = try_new_aligned(size, alignment);
    return likely(block) ? block : new_retry_or_null(size, alignment, caller);
}

void *operator_new_nothrow(size_t size, nothrow_tag nothrow) {
    (void)nothrow;
    if (is_same_function(operator_new, own_new)) return new_block_nothrow(size, CALLER);
    return catch_from_new(operator_new, size);
}

void *operator_new_array_nothrow(size_t size, nothrow_tag nothrow) {
    (void)nothrow;
    if (is_same_function(operator_new_array, own_new_array) &&
        is_same_function(operator_new, own_new))
        return new_block_nothrow(size, CALLER);
    return catch_from_new(operator_new_array, size);
}

void *operator_new_aligned_nothrow(size_t size, size_t alignment, nothrow_tag nothrow) {
    (void)nothrow;
    if (is_same_function(operator_new_aligned, own_new_aligned))
        return new_aligned_nothrow(size, alignment, CALLER);
    return catch_from_new_aligned(operator_new_aligned, size, alignment);
}

void *operator_new_array_aligned_nothrow(size_t size, size_t alignment, nothrow_tag nothrow) {
    (void)nothrow;
    if (is_same_function(operator_new_array_aligned, own_new_array_aligned) &&
        is_same_function(operator_new_aligned, own_new_aligned))
        return new_aligned_nothrow(size, alignment, CALLER);
    return catch_from_new_aligned(operator_new_array_aligned, size, alignment);
}
