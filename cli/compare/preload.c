#include "compare/preload.h"

#include "launch/environment.h"
#include "launch/libraries.h"
#include "support/fail.h"
#include "support/files.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

static const char *const variables[] = {"LD_PRELOAD", "LD_LIBRARY_PATH", "QUARRY_OPTIONS"};
static const char *originals[COUNT_OF(variables)];
static const char *own_folder;

static void set_variable(const char *name, const char *value) {
    if ((value ? setenv(name, value, true) : unsetenv(name)) != 0)
        fail("cannot set %s: %s", name, strerror(errno));
}

static void prepend(const char *name, const char *item, size_t length) {
    const char *rest = getenv(name);
    char *list =
        string_from("%.*s%s%s", (int)length, item, rest && *rest ? ":" : "", rest ? rest : "");
    set_variable(name, list);
    free(list);
}

/* The launcher names its library by its path, or else puts the folder first in the search path. */
static char *find_own_folder(void) {
    set_variable("LD_PRELOAD", NULL);
    environment_preload();
    const char *library = getenv("LD_PRELOAD"), *folders = getenv("LD_LIBRARY_PATH");
    if (library && *library == '/')
        return string_from("%.*s", (int)(base_name(library) - library - 1), library);
    return string_from("%.*s", folders ? (int)strcspn(folders, ":") : 0, folders);
}

void preload_prepare(void) {
    for (size_t i = 0; i < COUNT_OF(variables); i++) {
        const char *value = getenv(variables[i]);
        originals[i] = value ? string_from("%s", value) : NULL;
    }
    own_folder = find_own_folder();
    preload_reset();
}

void preload_reset(void) {
    for (size_t i = 0; i < COUNT_OF(variables); i++) set_variable(variables[i], originals[i]);
}

/* LD_PRELOAD is split at spaces, but the search path is not. */
void preload_add(const char *library) {
    const char *name = strchr(library, ' ') ? base_name(library) : library;
    if (name != library) prepend("LD_LIBRARY_PATH", library, (size_t)(name - library - 1));
    prepend("LD_PRELOAD", name, strlen(name));
}

static bool is_named(const char *path, const char *pattern) {
    return fnmatch(pattern, base_name(path), 0) == 0;
}

/* The program's allocator would otherwise serve malloc, and operator new too. */
static void preload_libc(void) {
    char *cxx_libraries = library_cache_find("libstdc++.so.6");
    if (*cxx_libraries) preload_add("libstdc++.so.6");
    preload_add(LIBC_FILE);
    free(cxx_libraries);
}

static void preload_quarry(const char *settings, const char *linked) {
    if (linked && (is_named(linked, "libjemalloc*") || is_named(linked, "libtcmalloc*")))
        environment_preload_compat();
    environment_preload();
    if (*settings) environment_add_settings(settings);
}

void preload_allocator(const allocator *a, const char *linked) {
    preload_reset();
    if (a->settings)
        preload_quarry(a->settings, linked);
    else if (a->preload)
        preload_add(a->preload);
    else if (linked)
        preload_libc();
}

const char *preload_own_folder(void) {
    return own_folder;
}

bool library_is_libc(const char *path) {
    return is_named(path, "libc.so*") || is_named(path, "ld-musl-*");
}
