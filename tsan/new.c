/* C++'s twenty forms of new and delete. Each leads to a simpler form as the standard says, and all
 * are weak, so a program may replace any of them. */
#include <quarry.h>

#include "blocks.h"
#include "cxx/cxx_catch.h"
#include "cxx/cxx_runtime.h"
#include "text/text.h"

#include <stdlib.h>

#define OPERATOR(mangled) __asm__(mangled) __attribute__((weak, visibility("default")))

typedef const struct nothrow_t *nothrow_tag;

/* ---- new ---- */

void *new_one(size_t size) OPERATOR("_Znwm");
void *new_array(size_t size) OPERATOR("_Znam");
void *new_aligned(size_t size, size_t alignment) OPERATOR("_ZnwmSt11align_val_t");
void *new_array_aligned(size_t size, size_t alignment) OPERATOR("_ZnamSt11align_val_t");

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

void *new_one(size_t size) {
    return allocate_or_throw(size, 1, THIS_CALL);
}

void *new_aligned(size_t size, size_t alignment) {
    return allocate_or_throw(size, alignment, THIS_CALL);
}

void *new_array(size_t size) {
    return new_one(size);
}

void *new_array_aligned(size_t size, size_t alignment) {
    return new_aligned(size, alignment);
}

/* ---- nothrow new ---- */

void *try_new(size_t size, nothrow_tag tag) OPERATOR("_ZnwmRKSt9nothrow_t");
void *try_new_array(size_t size, nothrow_tag tag) OPERATOR("_ZnamRKSt9nothrow_t");
void *try_new_aligned(size_t size, size_t alignment, nothrow_tag tag)
    OPERATOR("_ZnwmSt11align_val_tRKSt9nothrow_t");
void *try_new_array_aligned(size_t size, size_t alignment, nothrow_tag tag)
    OPERATOR("_ZnamSt11align_val_tRKSt9nothrow_t");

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

void *try_new(size_t size, nothrow_tag tag) {
    (void)tag;
    return null_if_thrown((attempt){new_one, NULL, size, 0}, __builtin_return_address(0));
}

void *try_new_array(size_t size, nothrow_tag tag) {
    (void)tag;
    return null_if_thrown((attempt){new_array, NULL, size, 0}, __builtin_return_address(0));
}

void *try_new_aligned(size_t size, size_t alignment, nothrow_tag tag) {
    (void)tag;
    return null_if_thrown((attempt){NULL, new_aligned, size, alignment},
                          __builtin_return_address(0));
}

void *try_new_array_aligned(size_t size, size_t alignment, nothrow_tag tag) {
    (void)tag;
    return null_if_thrown((attempt){NULL, new_array_aligned, size, alignment},
                          __builtin_return_address(0));
}

/* ---- delete ---- */

void delete_one(void *block) OPERATOR("_ZdlPv");
void delete_aligned(void *block, size_t alignment) OPERATOR("_ZdlPvSt11align_val_t");

void delete_one(void *block) {
    blocks_free_any(block, THIS_CALL);
}

void delete_aligned(void *block, size_t alignment) {
    (void)alignment;
    blocks_free_any(block, THIS_CALL);
}

#define UNUSED __attribute__((unused))

#define DELETE_FORM(name, mangled, parameters, simpler_form) \
    void name parameters OPERATOR(mangled);                  \
    void name parameters {                                   \
        simpler_form;                                        \
    }

// clang-format off
DELETE_FORM(delete_sized, "_ZdlPvm",
            (void *block, UNUSED size_t size), delete_one(block))
DELETE_FORM(delete_nothrow, "_ZdlPvRKSt9nothrow_t",
            (void *block, UNUSED nothrow_tag tag), delete_one(block))
DELETE_FORM(delete_array, "_ZdaPv",
            (void *block), delete_one(block))
DELETE_FORM(delete_array_sized, "_ZdaPvm",
            (void *block, UNUSED size_t size), delete_array(block))
DELETE_FORM(delete_array_nothrow, "_ZdaPvRKSt9nothrow_t",
            (void *block, UNUSED nothrow_tag tag), delete_array(block))

DELETE_FORM(delete_aligned_sized, "_ZdlPvmSt11align_val_t",
            (void *block, UNUSED size_t size, size_t to), delete_aligned(block, to))
DELETE_FORM(delete_aligned_nothrow, "_ZdlPvSt11align_val_tRKSt9nothrow_t",
            (void *block, size_t to, UNUSED nothrow_tag tag), delete_aligned(block, to))
DELETE_FORM(delete_array_aligned, "_ZdaPvSt11align_val_t",
            (void *block, size_t to), delete_aligned(block, to))
DELETE_FORM(delete_array_aligned_sized, "_ZdaPvmSt11align_val_t",
            (void *block, UNUSED size_t size, size_t to), delete_array_aligned(block, to))
DELETE_FORM(delete_array_aligned_nothrow, "_ZdaPvSt11align_val_tRKSt9nothrow_t",
            (void *block, size_t to, UNUSED nothrow_tag tag), delete_array_aligned(block, to))
// clang-format on

/* ---- A link that left clang's new in place ---- */

extern char __ubsan_vptr_type_cache[] __attribute__((weak)); /* clang keeps it beside that new */
int __sanitizer_get_ownership(const void *block);

static void *own_new(size_t size) __attribute__((alias("_Znwm")));

/* The test would pass without having used Quarry. */
__attribute__((constructor(102))) static void check_new(void) {
    if (!__ubsan_vptr_type_cache || opaque((uintptr_t)new_one) == (uintptr_t)own_new) return;
    void *block = new_one(1);
    if (__sanitizer_get_ownership(block)) {
        text_warn("operator new is ThreadSanitizer's; link with -fno-sanitize-link-c++-runtime");
        abort();
    }
    delete_one(block);
}
