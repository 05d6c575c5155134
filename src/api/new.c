/* C++'s operator new and operator delete, under their mangled names, with no need of libstdc++.
 *
 * The standard defines most forms in terms of others, so that a program may replace only some.
 * Those here keep to that. The nothrow and aligned forms are left to the C++ runtime, which builds
 * them on these and on aligned_alloc: catching a new-handler's exception cannot be done in C. */
#include <quarry.h>

#include "api/calls.h"
#include "os/text.h"

#include <dlfcn.h>
#include <stdlib.h>

/* Weak, so that a program's own forms win in a static link too. */
#define REPLACEABLE QUARRY_API __attribute__((weak))

REPLACEABLE void *operator_new(size_t size) __asm__("_Znwm");
REPLACEABLE void *operator_new_array(size_t size) __asm__("_Znam");
REPLACEABLE void operator_delete(void *block) __asm__("_ZdlPv");
REPLACEABLE void operator_delete_sized(void *block, size_t size) __asm__("_ZdlPvm");
REPLACEABLE void operator_delete_array(void *block) __asm__("_ZdaPv");
REPLACEABLE void operator_delete_array_sized(void *block, size_t size) __asm__("_ZdaPvm");

#define GET_NEW_HANDLER "_ZSt15get_new_handlerv"
#define THROW_BAD_ALLOC "_ZSt17__throw_bad_allocv"

typedef void procedure(void);
typedef procedure *handler_getter(void);

__attribute__((weak)) handler_getter get_new_handler __asm__(GET_NEW_HANDLER);
__attribute__((weak)) procedure throw_bad_alloc __asm__(THROW_BAD_ALLOC);

/* A runtime that came later, with a plug-in, is not among the symbols bound at start-up. Naming
 * dlopen would draw a warning from static links, which have no use for it. */
static void *find_in_loaded_runtime(const char *name) {
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++.so.1"};
    void *(*open_library)(const char *, int) = dlsym(RTLD_DEFAULT, "dlopen");
    for (size_t i = 0; open_library && i < COUNT_OF(runtimes); i++) {
        void *runtime = open_library(runtimes[i], RTLD_LAZY | RTLD_NOLOAD);
        if (runtime) return dlsym(runtime, name);
    }
    return NULL;
}

static COLD void *handle_failure(size_t size) {
    handler_getter *get_handler =
        get_new_handler ? get_new_handler : find_in_loaded_runtime(GET_NEW_HANDLER);
    for (procedure *handler; get_handler && (handler = get_handler());) {
        handler();
        void *block = call_malloc(size, "operator new");
        if (block) return block;
    }
    procedure *thrower =
        throw_bad_alloc ? throw_bad_alloc : find_in_loaded_runtime(THROW_BAD_ALLOC);
    if (thrower) thrower();
    text_warn("operator new: out of memory, and no C++ runtime to throw std::bad_alloc");
    abort();
}

static NOINLINE void *new_slowly(size_t size) {
    void *block = call_malloc_slowly(size, "operator new");
    return likely(block) ? block : handle_failure(size);
}

void *operator_new(size_t size) {
    void *block = try_small(size);
    return likely(block) ? block : new_slowly(size);
}

void *operator_new_array(size_t size) {
    return operator_new(size);
}

void operator_delete(void *block) {
    call_free(block, "operator delete");
}

void operator_delete_sized(void *block, size_t size) {
    (void)size;
    operator_delete(block);
}

void operator_delete_array(void *block) {
    operator_delete(block);
}

void operator_delete_array_sized(void *block, size_t size) {
    (void)size;
    operator_delete_array(block);
}
