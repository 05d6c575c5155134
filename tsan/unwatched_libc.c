/* libc for the core, without the sanitizer's interceptors. The build renames the core's calls.
 *
 * An intercepted memset would be a write that the sanitizer sees, under a lock that it does not.
 * An intercepted mutex would order the program's threads. mmap and munmap stay intercepted: they
 * order nothing, and the sanitizer must know which addresses are in use. */
#include "sanitizer.h"

#include "base/base.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

typedef struct libc_function {
    const char *name;
    void *_Atomic address;
} libc_function;

/* The linker gathers the entries, and names the bounds of their section. */
#define LIBC_FUNCTION(name)                          \
    static libc_function libc_##name __attribute__(( \
        used, section("quarry_tsan_libc"), aligned(sizeof(libc_function)))) = {#name, NULL}
extern libc_function __start_quarry_tsan_libc[], __stop_quarry_tsan_libc[];

/* All at once, at the first call: a later dlsym could wait for the loader under a lock of Quarry's.
 * Before glibc 2.34, threads are in a library of their own, whose handle also leads to libc. */
__attribute__((constructor(101))) static void find_functions(void) {
    void *libc = dlopen(LIBPTHREAD_SO, RTLD_LAZY | RTLD_NOLOAD);
    if (!libc) libc = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
    for (libc_function *f = __start_quarry_tsan_libc; f != __stop_quarry_tsan_libc; f++) {
        void *address = libc ? dlsym(libc, f->name) : NULL;
        if (!address) abort();
        relaxed_store(&f->address, address);
    }
}

static void *address_of(libc_function *f) {
    if (unlikely(!relaxed_load(&f->address))) find_functions();
    return relaxed_load(&f->address);
}

#define REAL(name) ((__typeof__(name) *)address_of(&libc_##name))

#define UNWATCHED(name, type, parameters, ...) \
    LIBC_FUNCTION(name);                       \
    type unwatched_##name parameters {         \
        return REAL(name)(__VA_ARGS__);        \
    }

/* For a function whose replacement is written out below. */
#define UNWATCHED_BY_HAND(name) LIBC_FUNCTION(name)

// clang-format off
UNWATCHED(bcmp, int, (const void *a, const void *b, size_t n), a, b, n)
UNWATCHED(memchr, void *, (const void *a, int c, size_t n), a, c, n)
UNWATCHED(memcmp, int, (const void *a, const void *b, size_t n), a, b, n)
UNWATCHED(memcpy, void *, (void *a, const void *b, size_t n), a, b, n)
UNWATCHED(memmove, void *, (void *a, const void *b, size_t n), a, b, n)
UNWATCHED(memset, void *, (void *a, int c, size_t n), a, c, n)
UNWATCHED(stpcpy, char *, (char *a, const char *b), a, b)
UNWATCHED(strchr, char *, (const char *a, int c), a, c)
UNWATCHED(strcmp, int, (const char *a, const char *b), a, b)
UNWATCHED(strcpy, char *, (char *a, const char *b), a, b)
UNWATCHED(strcspn, size_t, (const char *a, const char *b), a, b)
UNWATCHED(strlen, size_t, (const char *a), a)
UNWATCHED(strncmp, int, (const char *a, const char *b, size_t n), a, b, n)
UNWATCHED(strnlen, size_t, (const char *a, size_t n), a, n)
UNWATCHED(strrchr, char *, (const char *a, int c), a, c)
UNWATCHED(strspn, size_t, (const char *a, const char *b), a, b)
UNWATCHED(strstr, char *, (const char *a, const char *b), a, b)

UNWATCHED(pthread_detach, int, (pthread_t t), t)
UNWATCHED(pthread_mutex_destroy, int, (pthread_mutex_t *m), m)
UNWATCHED(pthread_mutex_init, int, (pthread_mutex_t *m, const pthread_mutexattr_t *a), m, a)
UNWATCHED(pthread_mutex_trylock, int, (pthread_mutex_t *m), m)
UNWATCHED(pthread_mutex_unlock, int, (pthread_mutex_t *m), m)
UNWATCHED(pthread_once, int, (pthread_once_t *o, void (*f)(void)), o, f)
// clang-format on

/* ---- The background thread ----
 *
 * The sanitizer never hears of it. Otherwise a program with one thread could not fork: after a fork
 * of several, the sanitizer stops checking, and ends a child that starts a thread. */

UNWATCHED_BY_HAND(pthread_create);

/* Quarry has only one thread, and always starts it in the same way. */
static void *(*_Atomic thread_body)(void *);

static void *run_unwatched(void *argument) {
    sanitizer_disown_thread();
    return relaxed_load(&thread_body)(argument);
}

int unwatched_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                             void *(*body)(void *), void *argument) {
    relaxed_store(&thread_body, body);
    sanitizer_begin_ignoring(); /* libc may free what a thread that has ended left on its stack */
    int error = REAL(pthread_create)(thread, attributes, run_unwatched, argument);
    sanitizer_end_ignoring();
    return error;
}
