/* dlopen and dlsym, with failures that end the scenario. */
#ifndef QUARRY_HARNESS_LIBRARY_H
#define QUARRY_HARNESS_LIBRARY_H

#include "support/require.h"

#include <dlfcn.h>

static inline void *library_open(const char *path, int flags) {
    void *library = dlopen(path, RTLD_NOW | flags);
    if (!library) FAIL("%s", dlerror());
    return library;
}

static inline void *library_symbol(void *library, const char *name) {
    void *symbol = dlsym(library, name);
    if (!symbol) FAIL("%s", dlerror());
    return symbol;
}

/* The function of that name in the library, with the type that its declaration here gives it. */
#define LIBRARY_FUNCTION(library, name) \
    (__extension__(__typeof__(&(name))) library_symbol(library, #name))

#endif
