/* C++'s twenty forms of new and delete. Each leads to a simpler form as the standard says, and all
 * are weak, so a program may replace any of them. */
#include <quarry.h>

#include "blocks.h"
#include "cxx/cxx_catch.h"
#include "cxx/cxx_runtime.h"
#include "text/text.h"

#include <stdlib.h>

/* Opens a form's definition. It has a second name for links by clang++: see CMakeLists.txt. */
#define FORM(mangled, type, name, ...)                                                  \
    QUARRY_API type name(__VA_ARGS__) __asm__(#mangled) __attribute__((weak));          \
    QUARRY_API type quarry_tsan##mangled(__VA_ARGS__) __attribute__((alias(#mangled))); \
    type name(__VA_ARGS__)

#define UNUSED __attribute__((unused))
#define NOTHROW UNUSED const struct nothrow_t *nothrow
#define CALLER __builtin_return_address(0)

struct nothrow_t;

/* ---- new ---- */

/* No handler can mend a bad alignment. */
static void *allocate_or_throw(size_t size, size_t alignment, call c) {
    for (;;) {
        void *block = blocks_aligned_alloc(alignment, size, c);
        if (block) return block;
        new_handler *handler = is_power_of_two(alignment) ? cxx_new_handler(c.caller) : NULL;
        if (!handler) break;
        handler();
    }
    cxx_throw_bad_alloc(c.caller);
    text_warn("operator new: out of memory, and no C++ runtime to throw std::bad_alloc");
    abort();
}

FORM(_Znwm, void *, new_one, size_t size) {
    return allocate_or_throw(size, 1, THIS_CALL);
}

FORM(_ZnwmSt11align_val_t, void *, new_aligned, size_t size, size_t alignment) {
    return allocate_or_throw(size, alignment, THIS_CALL);
}

FORM(_Znam, void *, new_array, size_t size) {
    return new_one(size);
}

FORM(_ZnamSt11align_val_t, void *, new_array_aligned, size_t size, size_t alignment) {
    return new_aligned(size, alignment);
}

/* ---- nothrow new ---- */

/* One of the two forms is set. */
typedef struct attempt {
    void *(*plain)(size_t size);
    void *(*aligned)(size_t size, size_t alignment);
    size_t size, alignment;
} attempt;

static void *run_attempt(const void *context) {
    const attempt *a = context;
    return a->plain ? a->plain(a->size) : a->aligned(a->size, a->alignment);
}

static void *null_if_thrown(attempt a, void *caller) {
    sanitizer_enter(caller);
    void *block = cxx_catch(run_attempt, &a);
    sanitizer_leave();
    return block;
}

FORM(_ZnwmRKSt9nothrow_t, void *, try_new, size_t size, NOTHROW) {
    return null_if_thrown((attempt){new_one, NULL, size, 0}, CALLER);
}

FORM(_ZnamRKSt9nothrow_t, void *, try_new_array, size_t size, NOTHROW) {
    return null_if_thrown((attempt){new_array, NULL, size, 0}, CALLER);
}

FORM(_ZnwmSt11align_val_tRKSt9nothrow_t, void *, try_new_aligned, size_t size, size_t alignment,
     NOTHROW) {
    return null_if_thrown((attempt){NULL, new_aligned, size, alignment}, CALLER);
}

FORM(_ZnamSt11align_val_tRKSt9nothrow_t, void *, try_new_array_aligned, size_t size,
     size_t alignment, NOTHROW) {
    return null_if_thrown((attempt){NULL, new_array_aligned, size, alignment}, CALLER);
}

/* ---- delete ---- */

FORM(_ZdlPv, void, delete_one, void *block) {
    blocks_free_any(block, THIS_CALL);
}

FORM(_ZdlPvm, void, delete_sized, void *block, UNUSED size_t size) {
    delete_one(block);
}

FORM(_ZdlPvRKSt9nothrow_t, void, delete_nothrow, void *block, NOTHROW) {
    delete_one(block);
}

FORM(_ZdaPv, void, delete_array, void *block) {
    delete_one(block);
}

FORM(_ZdaPvm, void, delete_array_sized, void *block, UNUSED size_t size) {
    delete_array(block);
}

FORM(_ZdaPvRKSt9nothrow_t, void, delete_array_nothrow, void *block, NOTHROW) {
    delete_array(block);
}

/* ---- aligned delete ---- */

FORM(_ZdlPvSt11align_val_t, void, delete_aligned, void *block, UNUSED size_t alignment) {
    blocks_free_any(block, THIS_CALL);
}

FORM(_ZdlPvmSt11align_val_t, void, delete_aligned_sized, void *block, UNUSED size_t size,
     size_t alignment) {
    delete_aligned(block, alignment);
}

FORM(_ZdlPvSt11align_val_tRKSt9nothrow_t, void, delete_aligned_nothrow, void *block,
     size_t alignment, NOTHROW) {
    delete_aligned(block, alignment);
}

FORM(_ZdaPvSt11align_val_t, void, delete_array_aligned, void *block, size_t alignment) {
    delete_aligned(block, alignment);
}

FORM(_ZdaPvmSt11align_val_t, void, delete_array_aligned_sized, void *block, UNUSED size_t size,
     size_t alignment) {
    delete_array_aligned(block, alignment);
}

FORM(_ZdaPvSt11align_val_tRKSt9nothrow_t, void, delete_array_aligned_nothrow, void *block,
     size_t alignment, NOTHROW) {
    delete_array_aligned(block, alignment);
}

/* ---- A link that left clang's new in place ---- */

extern char __ubsan_vptr_type_cache[] __attribute__((weak)); /* clang keeps it beside that new */
int __sanitizer_get_ownership(const void *block);

/* The test would pass without having used Quarry. */
__attribute__((constructor(102))) static void check_new(void) {
    if (!__ubsan_vptr_type_cache || opaque((uintptr_t)new_one) == (uintptr_t)quarry_tsan_Znwm)
        return;
    void *block = new_one(1);
    if (__sanitizer_get_ownership(block)) {
        text_warn("operator new is not on Quarry: link with CMake's quarry::tsan, or with "
                  "pkg-config's flags from a Quarry that clang built");
        abort();
    }
    delete_one(block);
}
