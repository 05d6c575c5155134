/* What the two variables hold already is kept. */
#include "launch/environment.h"

#include "profile/formats.h"
#include "support/fail.h"

#include "settings/options.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static void set_joined(const char *name, const char *first, char separator, const char *second) {
    bool both = first && *first && second && *second;
    char *value =
        string_from("%s%.*s%s", first ? first : "", both, &separator, second ? second : "");
    if (setenv(name, value, true) != 0) fail("cannot set %s: %s", name, strerror(errno));
    free(value);
}

/* ---- The library ---- */

/* Returns the library's directory as a new string. */
static char *find_library(void) {
    static const char *const places[] = {".", BIN_TO_LIB, "../lib"};
    char *self = realpath(OWN_PROGRAM, NULL);
    if (!self) fail("cannot tell where it is installed: %s: %s", OWN_PROGRAM, strerror(errno));
    const char *home = dirname(self);

    char *found = NULL;
    for (size_t i = 0; i < COUNT_OF(places) && !found; i++) {
        char *library = string_from("%s/%s/%s", home, places[i], LIBRARY_NAME);
        if (access(library, R_OK) == 0) found = realpath(dirname(library), NULL);
        free(library);
    }
    if (!found) fail("cannot find %s in %s or in %s/%s", LIBRARY_NAME, home, home, BIN_TO_LIB);
    free(self);
    return found;
}

static bool starts_with_folder(const char *list, const char *directory) {
    size_t length = strlen(directory);
    return list && strncmp(list, directory, length) == 0 && strchr(":", list[length]);
}

/* Returns false if libquarry.so has no such library beside it. */
static bool preload(const char *name) {
    char *directory = find_library();
    if (strchr(directory, ':'))
        fail("cannot preload from %s: the dynamic linker splits paths at colons", directory);
    char *library = string_from("%s/%s", directory, name);
    bool exists = access(library, R_OK) == 0;

    /* LD_PRELOAD is split at spaces too, but the search path is not. */
    bool by_search = strchr(directory, ' ');
    const char *search_path = getenv("LD_LIBRARY_PATH");
    if (by_search && !starts_with_folder(search_path, directory))
        set_joined("LD_LIBRARY_PATH", directory, ':', search_path);
    if (exists) set_joined("LD_PRELOAD", by_search ? name : library, ':', getenv("LD_PRELOAD"));
    free(library);
    free(directory);
    return exists;
}

void environment_preload(void) {
    preload(LIBRARY_NAME);
}

bool environment_preload_compat(void) {
    return preload(COMPAT_NAME);
}

void environment_forget(void) {
    unsetenv("LD_PRELOAD");
    unsetenv("QUARRY_OPTIONS");
}

/* ---- Settings ---- */

/* Returns zero or an error number, and leaves the file as it was. */
static int try_writing(const char *name) {
    struct stat status;
    if (stat(name, &status) == 0) {
        if (S_ISDIR(status.st_mode)) return EISDIR;
        return access(name, W_OK) == 0 ? 0 : errno;
    }
    int fd = open(name, O_WRONLY | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR);
    if (fd < 0) return errno == EEXIST ? 0 : errno; /* a link to a file that is yet to be */
    close(fd);
    unlink(name);
    return 0;
}

/* A name such as heap.png promises a format that the picture does not have. */
static void warn_unless_svg(const char *name) {
    const char *dot = strrchr(name, '.');
    if (!dot || !isalpha((unsigned char)dot[1]) || strchr(dot, '/')) return;
    if (strcasecmp(dot, ".svg") != 0) text_warn("map: %s will be SVG, despite its name", name);
}

/* Better now than after a long run. */
static void require_writable(const option *o, word value) {
    pathname pattern = {0}, name = {0};
    path_append_escaped(&pattern, value, KEEP_ALL);
    path_expand(&name, &pattern, (size_t)getpid());
    int error = name.too_long ? ENAMETOOLONG : try_writing(name.string);
    if (error) fail("%s: cannot write %s: %s", o->key, name.string, strerror(error));
    if (strcmp(o->key, "map") == 0) warn_unless_svg(name.string);
    /* Of the formats that `convert` makes, the library warns. */
    if (strcmp(o->key, "profile") == 0 && profile_format_of(name.string) == AS_FOREIGN)
        text_warn("profile: %s will be text, despite its name", name.string);
}

static _Noreturn void refuse_key(word key) {
    text t = {.fd = STANDARD_ERROR};
    option_print_unknown(&t, key);
    text_print(&t, "; `quarry options` lists them\n");
    text_flush(&t);
    finish(STATUS_FAILED);
}

static _Noreturn void refuse_value(const option *o, word value) {
    text t = {.fd = STANDARD_ERROR};
    option_print_bad_value(&t, o->key, value);
    text_print(&t, "; use ");
    option_print_allowed(&t, o);
    text_print(&t, "\n");
    text_flush(&t);
    finish(STATUS_FAILED);
}

static void require_valid(word key, word value) {
    const option *o = option_find(key);
    if (!o) refuse_key(key);
    /* The program will be in this process's cgroup. */
    size_t parsed, memory = o->kind == SIZE_CAP ? host_usable_memory(host_read_limits()) : 0;
    if (!option_parse(o, value, memory, &parsed)) refuse_value(o, value);
    if (o->type == OPTION_PATH && parsed) require_writable(o, value);
}

static void append_settings(const char *list) {
    const char *earlier = getenv("QUARRY_OPTIONS");
    set_joined("QUARRY_OPTIONS", earlier, *option_list_separator(earlier ? earlier : ""), list);
}

void environment_add_settings(const char *list) {
    for (word rest = word_from(list), key, value; option_list_next(&rest, &key, &value);)
        if (!word_is(key, "help")) require_valid(key, value);
    append_settings(list);
}

void environment_add_file(const char *key, const char *name) {
    if (!*name) fail("--%s needs a file name", key);
    pathname pattern = {0};
    if (*name != '/') path_append(&pattern, "./"); /* the file might be called "off" */
    path_append_escaped(&pattern, word_of(name), KEEP_PROCESS_ID);
    path_claim(&pattern, (size_t)getpid()); /* the library may reach only the program's children */
    if (pattern.too_long) fail("%s: %s", key, strerror(ENAMETOOLONG));
    char *setting = string_from("%s=%s", key, pattern.string);
    environment_add_settings(setting);
    free(setting);
}
