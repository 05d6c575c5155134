/* Follows the dynamic linker: breadth first from the program, looking for each name in
 *
 *   1. the RPATH of the file that needs it and of those that led there, unless it has a RUNPATH
 *   2. LD_LIBRARY_PATH
 *   3. that file's RUNPATH
 *   4. ldconfig's cache
 *   5. the usual folders */
#include "launch/libraries.h"

#include "support/fail.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#ifdef __x86_64__
#define MULTIARCH "x86_64-linux-gnu"
#else
#define MULTIARCH "aarch64-linux-gnu"
#endif

#define USUAL_FOLDERS "/$LIB:/usr/$LIB:/usr/local/lib"

enum { OBJECTS_MAX = 2048 }; /* several times what the largest programs load */

/* The program, or a library. */
typedef struct object {
    char *name;   /* as it was asked for */
    char *folder; /* $ORIGIN */
    dynamic_section section;
    const struct object *parent; /* the first that needed it */
} object;

typedef struct search {
    bool (*is_wanted)(const char *name);
    const char *library_path;
    library_use found;
    size_t count;
    object objects[OBJECTS_MAX]; /* the program comes first */
} search;

/* ---- Paths ---- */

/* Returns the next item as a new string, or NULL at the end. */
static char *take_item(const char **list, const char *separators) {
    if (!*list || !**list) return NULL;
    size_t length = strcspn(*list, separators);
    char *item = string_from("%.*s", (int)length, *list);
    *list += length + ((*list)[length] != '\0');
    return item;
}

/* Returns the length of the $NAME or ${NAME} that the text starts with, or zero. */
static size_t variable_length(const char *text, const char *name) {
    if (text[0] != '$') return 0;
    size_t braces = text[1] == '{', end = 1 + braces + strlen(name);
    if (strncmp(text + 1 + braces, name, strlen(name)) != 0) return 0;
    return !braces || text[end] == '}' ? end + braces : 0;
}

/* Returns a new string. */
static char *expand(const char *path, const char *origin, const char *lib) {
    char *done = string_from("%s", "");
    while (*path) {
        size_t as_origin = variable_length(path, "ORIGIN"), as_lib = variable_length(path, "LIB");
        size_t plain = as_origin || as_lib ? 0 : 1 + strcspn(path + 1, "$");
        const char *value = as_origin ? origin : as_lib ? lib : "";
        char *longer = string_from("%s%.*s%s", done, (int)plain, path, value);
        free(done);
        done = longer;
        path += plain + as_origin + as_lib;
    }
    return done;
}

/* ---- Finding one library. Each of these fills in `library` if it returns true. ---- */

static bool try_file(object *library, const char *file) {
    if (!dynamic_section_read(file, &library->section)) return false;
    if (library->parent && library->section.machine != library->parent->section.machine) {
        dynamic_section_free(&library->section);
        return false;
    }
    char *copy = string_from("%s", file);
    library->folder = string_from("%s", dirname(copy));
    free(copy);
    return true;
}

/* What $LIB means is up to the distribution. */
static bool try_pattern(object *library, const char *pattern, const object *owner) {
    static const char *const libs[] = {("lib/" MULTIARCH), "lib64", "lib"};
    size_t choices = strchr(pattern, '$') ? COUNT_OF(libs) : 1;
    bool found = false;
    for (size_t i = 0; i < choices && !found; i++) {
        char *file = expand(pattern, owner->folder, libs[i]);
        found = try_file(library, file);
        free(file);
    }
    return found;
}

static bool try_folders(object *library, const char *list, const object *owner) {
    bool found = false;
    for (char *folder; !found && (folder = take_item(&list, ":;")); free(folder)) {
        char *pattern = string_from("%s/%s", *folder ? folder : ".", library->name);
        found = try_pattern(library, pattern, owner);
        free(pattern);
    }
    return found;
}

static bool try_cache(object *library) {
    char *files = library_cache_find(library->name);
    const char *rest = files;
    bool found = false;
    for (char *file; !found && (file = take_item(&rest, ":")); free(file))
        found = try_file(library, file);
    free(files);
    return found;
}

static bool locate(object *library, const search *s) {
    const object *parent = library->parent, *program = s->objects;
    if (strchr(library->name, '/')) return try_pattern(library, library->name, parent);
    for (const object *o = parent; o && !parent->section.runpath; o = o->parent)
        if (!o->section.runpath && try_folders(library, o->section.rpath, o)) return true;
    return try_folders(library, s->library_path, program) ||
           try_folders(library, parent->section.runpath, parent) || try_cache(library) ||
           try_folders(library, USUAL_FOLDERS, program);
}

/* ---- Finding them all ---- */

static bool is_known(const search *s, const char *name) {
    for (size_t i = 1; i < s->count; i++)
        if (strcmp(s->objects[i].name, name) == 0) return true;
    return false;
}

static void add_library(search *s, const char *name, const object *parent) {
    const char *slash = strrchr(name, '/'), *file_name = slash ? slash + 1 : name;
    if (s->is_wanted(file_name)) {
        s->found.name = string_from("%s", file_name);
        s->found.user = parent->parent ? string_from("%s", parent->name) : NULL;
    } else if (*name && s->count < OBJECTS_MAX && !is_known(s, name)) {
        object library = {.name = string_from("%s", name), .parent = parent};
        if (locate(&library, s))
            s->objects[s->count++] = library;
        else
            free(library.name);
    }
}

static void add_libraries(search *s, const char *list, const char *separators, const object *by) {
    for (char *name; !s->found.name && (name = take_item(&list, separators)); free(name))
        add_library(s, name, by);
}

library_use libraries_find(const char *program, const char *library_path,
                           bool (*is_wanted)(const char *name)) {
    search s = {.is_wanted = is_wanted, .library_path = library_path};
    char *file = realpath(program, NULL); /* a program's $ORIGIN is where its links lead */
    if (file && try_file(s.objects, file)) {
        s.count = 1;
        add_libraries(&s, getenv("LD_PRELOAD"), ": ", s.objects);
    }
    for (const object *o = s.objects; o < s.objects + s.count; o++)
        add_libraries(&s, o->section.needed, ":", o);

    for (object *o = s.objects; o < s.objects + s.count; o++) {
        dynamic_section_free(&o->section);
        free(o->name);
        free(o->folder);
    }
    free(file);
    return s.found;
}
