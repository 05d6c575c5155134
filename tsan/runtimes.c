/* The first call may come while the sanitizer is starting, so this file calls nothing. */
#include "runtimes.h"

#include "base/base.h"

#include <link.h>

static const char *const names[] = {"ld-linux",   "libc.so",      "libpthread.so",
                                    "libdl.so",   "libstdc++.so", "libc++abi.so",
                                    "libtsan.so", "libclang_rt."};

/* Written by the first call. That is before there is a second thread, since making one allocates.
 */
static span code_of[COUNT_OF(names)];
static bool have_searched;

static bool file_name_starts_with(const char *path, const char *prefix) {
    const char *name = path;
    for (; *path; path++)
        if (*path == '/') name = path + 1;
    while (*prefix && *name == *prefix) name++, prefix++;
    return !*prefix;
}

/* A library's code lies between its base and its dynamic section. */
static void search_libraries(void) {
    for (const struct link_map *library = _r_debug.r_map; library; library = library->l_next)
        for (size_t i = 0; i < COUNT_OF(names); i++)
            if (file_name_starts_with(library->l_name, names[i]))
                code_of[i] = (span){(char *)library->l_addr, (char *)library->l_ld};
    have_searched = true;
}

bool runtimes_contain(const void *code) {
    if (unlikely(!have_searched)) search_libraries();
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if ((uintptr_t)code - (uintptr_t)code_of[i].start < span_size(code_of[i])) return true;
    return false;
}
