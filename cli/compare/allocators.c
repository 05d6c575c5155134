#include "compare/allocators.h"

#include "compare/endings.h"
#include "compare/input.h"
#include "compare/job.h"
#include "compare/preload.h"
#include "compare/witness_log.h"
#include "launch/environment.h"
#include "launch/libraries.h"
#include "settings/options.h"
#include "support/fail.h"
#include "support/files.h"
#include "support/waiting.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* The dynamic linker looks for each file in turn. */
static const struct {
    const char *name, *files[3];
} well_known[] = {
    {"jemalloc", {"libjemalloc.so.2", "libjemalloc.so.1", "libjemalloc.so"}},
    {"tcmalloc", {"libtcmalloc_minimal.so.4", "libtcmalloc.so.4", "libtcmalloc.so"}},
    {"mimalloc", {"libmimalloc.so.3", "libmimalloc.so.2", "libmimalloc.so"}},
};

/* ---- Trying one ---- */

typedef struct probe {
    char *library;  /* that malloc was in; NULL if the program did not work */
    char *messages; /* what it wrote to standard error */
} probe;

/* Runs `quarry --version` in the present environment, and then resets that. */
static probe run_probe(void) {
    witness_log log = witness_log_open();
    job j = job_start((char *[]){OWN_PROGRAM, "--version", NULL}, input_none());
    while (!job_await(&j, -1) && !interruption) {
    }
    job_record r = job_finish(&j);
    testimony t;
    bool works = r.has_ended && r.status == 0 && witness_log_read(&log, &t);
    witness_log_close(&log);
    preload_reset();
    finish_if_interrupted();
    return (probe){works ? string_from("%s", t.library) : NULL, tail_last_lines(&r.errors)};
}

/* With libc just behind it, malloc is libc's unless this library has one. */
static probe probe_library(const char *library) {
    unsetenv("LD_PRELOAD");
    preload_add(LIBC_FILE);
    preload_add(library);
    return run_probe();
}

static bool found_allocator(probe p) {
    return p.library && !library_is_libc(p.library);
}

static void probe_free(probe p) {
    free(p.library);
    free(p.messages);
}

void allocators_shed_inherited(char *const *arguments) {
    const char *inherited = getenv("LD_PRELOAD");
    char *list = string_from("%s", inherited ? inherited : ""), *rest;
    char *kept = string_from("%s", "");
    bool has_allocator = false;
    for (char *library = strtok_r(list, PRELOAD_SEPARATORS, &rest); library;
         library = strtok_r(NULL, PRELOAD_SEPARATORS, &rest)) {
        probe p = probe_library(library);
        if (found_allocator(p)) {
            text_warn("%s has a malloc, so it is left out of LD_PRELOAD; to compare it, use "
                      "--library NAME=%s",
                      library, library);
            has_allocator = true;
        } else {
            char *longer = string_from("%s%s%s", kept, *kept ? ":" : "", library);
            free(kept);
            kept = longer;
        }
        probe_free(p);
    }
    if (has_allocator) {
        *kept ? setenv("LD_PRELOAD", kept, true) : unsetenv("LD_PRELOAD");
        char *self = realpath(OWN_PROGRAM, NULL); /* or the process would be named "exe" */
        execv(self ? self : OWN_PROGRAM, arguments);
        fail("cannot start again: %s", strerror(errno));
    }
    free(kept);
    free(list);
}

/* ---- The list ---- */

static allocator *allocator_named(const comparison *c, const char *name) {
    for (size_t i = 0; i < c->count; i++)
        if (strcasecmp(c->allocators[i].name, name) == 0) return &c->allocators[i];
    return NULL;
}

static void add(comparison *c, allocator a) {
    c->allocators = with_room(c->allocators, c->count, &c->room, sizeof *c->allocators);
    c->allocators[c->count++] = a;
}

/* What Quarry says as it starts would otherwise be lost with the output of the runs. */
static void add_quarry(comparison *c, const char *name, const char *settings) {
    allocator a = {.name = name, .settings = settings};
    preload_allocator(&a, NULL);
    probe p = run_probe();
    if (!found_allocator(p)) fail("%s does not work when it is preloaded\n%s", name, p.messages);
    if (c->count == QUARRY && *p.messages) text_warn("as it starts, Quarry says:\n%s", p.messages);
    free(p.messages);
    a.library = p.library;
    add(c, a);
}

void allocators_add_own(comparison *c) {
    add(c, (allocator){.name = LIBC_NAME, .library = LIBC_FILE});
    add_quarry(c, "quarry", "");
}

/* Returns the path as a new string, or NULL. */
static char *find_installed(const char *const files[], size_t count) {
    for (size_t i = 0; i < count; i++) {
        probe p = probe_library(files[i]);
        if (found_allocator(p)) {
            free(p.messages);
            return p.library;
        }
        probe_free(p);
    }
    return NULL;
}

void allocators_add_installed(comparison *c) {
    string_set missing = {0};
    for (size_t i = 0; i < COUNT_OF(well_known); i++) {
        const char *name = well_known[i].name;
        if (allocator_named(c, name)) continue;
        char *library = find_installed(well_known[i].files, COUNT_OF(well_known[i].files));
        if (library)
            add(c, (allocator){.name = name, .preload = library, .library = library});
        else
            string_set_add(&missing, string_from("%s", name));
    }
    if (missing.count == 0) return;
    char *names = string_set_join(&missing, missing.count);
    string_set_add(&c->notes, string_from("Not installed: %s.", names));
    free(names);
}

/* ---- Those that the user names ---- */

/* Returns NAME as a new string, and leaves `typed` at what follows the sign. */
static char *take_name(const comparison *c, const char *flag, const char *form,
                       const char **typed) {
    const char *sign = strchr(*typed, '=');
    if (!sign || sign == *typed || !sign[1]) fail("%s needs %s, not \"%s\"", flag, form, *typed);
    char *name = string_from("%.*s", (int)(sign - *typed), *typed);
    if (allocator_named(c, name)) fail("%s: the name \"%s\" is taken", flag, name);
    *typed = sign + 1;
    return name;
}

/* A run may change its directory. A bare name that is not here is left to the dynamic linker. */
static char *absolute_path(const char *name, const char *typed) {
    char *path = realpath(typed, NULL);
    if (!path && strchr(typed, '/')) fail("--library %s: %s: %s", name, typed, strerror(errno));
    if (!path) path = string_from("%s", typed);
    if (strchr(path, ':') || strchr(base_name(path), ' '))
        fail("--library %s: the dynamic linker would split the name \"%s\"", name, path);
    return path;
}

/* The dynamic linker would say only that there is no such file. */
static bool is_foreign(const char *path) {
    dynamic_section own = {0}, other = {0};
    bool differs = dynamic_section_read(OWN_PROGRAM, &own) && dynamic_section_read(path, &other) &&
                   own.machine != other.machine;
    dynamic_section_free(&own);
    dynamic_section_free(&other);
    return differs;
}

void allocators_add_library(comparison *c, const char *typed) {
    char *name = take_name(c, "--library", "NAME=PATH", &typed);
    char *path = absolute_path(name, typed);
    if (is_foreign(path)) fail("--library %s: %s is built for another architecture", name, typed);
    probe p = probe_library(path);
    if (!p.library)
        fail("--library %s: a program fails with %s preloaded%s%s", name, typed,
             *p.messages ? "\n" : "", p.messages);
    if (!found_allocator(p) && !library_is_libc(path)) {
        if (*p.messages) fail("--library %s: %s cannot be loaded\n%s", name, typed, p.messages);
        fail("--library %s: %s is not an allocator: it has no malloc", name, typed);
    }
    free(p.messages);
    add(c, (allocator){.name = name, .preload = path, .library = p.library});
}

void allocators_add_options(comparison *c, const char *typed) {
    const char *whole = typed;
    char *name = take_name(c, "--options", "NAME=LIST", &typed);
    word rest = word_from(typed), key, value;
    if (option_find(word_of(name)) && option_list_next(&rest, &key, &value) && !option_find(key))
        fail("--options needs a name before the settings, as in --options mine=%s", whole);
    add_quarry(c, name, typed);
}
