/* The names and layouts are those of the Itanium C++ ABI. */
#include "cxx/cxx_runtime.h"

#include "trace/symbols.h"

#define GET_NEW_HANDLER "_ZSt15get_new_handlerv"
#define BAD_ALLOC_VTABLE "_ZTVSt9bad_alloc"
#define IF_LINKED extern __attribute__((weak))

typedef struct class_type {
    const void *const *methods;
    const char *name;
    const struct class_type *base;
} class_type;

typedef struct exception_vtable {
    ptrdiff_t offset_to_top;
    const class_type *type;
    struct exception_methods {
        void (*destroy)(void *self), (*destroy_and_delete)(void *self);
        const char *(*what)(const void *self);
    } methods;
} exception_vtable;

IF_LINKED new_handler *cxx_get_new_handler(void) __asm__(GET_NEW_HANDLER);
IF_LINKED void *__cxa_allocate_exception(size_t size);
IF_LINKED void __cxa_throw(void *exception, void *type, void (*destroy)(void *));
IF_LINKED void *__cxa_begin_catch(void *exception);
IF_LINKED void __cxa_end_catch(void);
IF_LINKED const void *const
    cxx_derived_type_vtable[] __asm__("_ZTVN10__cxxabiv120__si_class_type_infoE");
IF_LINKED const class_type cxx_exception_type __asm__("_ZTISt9exception");
IF_LINKED const exception_vtable cxx_bad_alloc_vtable __asm__(BAD_ALLOC_VTABLE);

static void stand_in_destroy(void *self) {
    (void)self;
}

static const char *stand_in_what(const void *self) {
    (void)self;
    return "std::bad_alloc";
}

/* A program with the runtime linked into it has bad_alloc only if it names that. This one is for
 * those that catch it as a std::exception, or with `catch (...)`. */
static const class_type stand_in_type = {&cxx_derived_type_vtable[2], "St9bad_alloc",
                                         &cxx_exception_type};
static const exception_vtable stand_in_vtable = {
    0, &stand_in_type, {stand_in_destroy, stand_in_destroy, stand_in_what}};

/* A runtime that came with the program is the one that everybody binds to. Otherwise, a plug-in
 * may have brought one. */
static void *runtime_symbol(const void *linked, const char *name, const void *near) {
    return linked ? (void *)linked : symbols_find(name, near);
}

new_handler *cxx_new_handler(const void *caller) {
    new_handler *(*get)(void) = runtime_symbol(cxx_get_new_handler, GET_NEW_HANDLER, caller);
    return get ? get() : NULL;
}

void cxx_throw_bad_alloc(const void *caller) {
    void *(*allocate)(size_t) =
        runtime_symbol(__cxa_allocate_exception, "__cxa_allocate_exception", caller);
    void (*throw)(void *, void *, void (*)(void *)) =
        runtime_symbol(__cxa_throw, "__cxa_throw", caller);
    const exception_vtable *vtable =
        runtime_symbol(&cxx_bad_alloc_vtable, BAD_ALLOC_VTABLE, caller);
    if (!vtable && cxx_derived_type_vtable) vtable = &stand_in_vtable;
    if (!allocate || !throw || !vtable) return;

    const void **exception = allocate(sizeof *exception);
    *exception = &vtable->methods;
    throw(exception, (void *)vtable->type, NULL);
}

void cxx_discard(unwind_exception *exception) {
    const void *thrower = exception->destroy;
    void *(*begin_catch)(void *) = runtime_symbol(__cxa_begin_catch, "__cxa_begin_catch", thrower);
    void (*end_catch)(void) = runtime_symbol(__cxa_end_catch, "__cxa_end_catch", thrower);
    if (begin_catch && end_catch) {
        begin_catch(exception);
        end_catch();
    } else if (exception->destroy) {
        exception->destroy(CAUGHT_BY_ANOTHER_LANGUAGE, exception);
    }
}
