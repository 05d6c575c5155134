#include "target/bypass.h"

#include "support/fail.h"
#include "target/mappings.h"
#include "target/own_allocator.h"

#include <stdlib.h>
#include <string.h>

/* ---- The program ---- */

/* A core has only the name of its program. Whatever file has that name now must do. */
static char *program_file(const target *t, const mappings *list) {
    if (!t->core) return string_from("/proc/self/fd/%d/exe", t->folder);
    for (const mapping *m = list->all; m && m < list->all + list->count; m++)
        if (t->core->entry_point - m->start < m->end - m->start) return string_from("%s", m->name);
    return string_from("%s", "");
}

static char *cause_in_program(const target *t, const mappings *list) {
    char *file = program_file(t, list);
    const char *allocator = own_allocator_in(file);
    free(file);
    if (!allocator) return NULL;
    return string_from("the program has %s; build it to use libc's malloc", allocator);
}

/* ---- Its libraries ---- */

/* libquarry-compat.so takes the calls that are meant for these, even with them loaded. */
static char *cause_in_libraries(const mappings *list) {
    if (mappings_find(list, "libquarry-compat.so*")) return NULL;
    const mapping *m = mappings_find(list, "libjemalloc*.so*");
    if (!m) m = mappings_find(list, "libtcmalloc*.so*");
    if (!m) return NULL;
    return string_from(
        "the program uses %s; start it with `quarry run`, which takes over its calls",
        strstr(m->file_name, "jemalloc") ? "jemalloc" : "tcmalloc");
}

/* Quarry has never held a byte, and yet there is another allocator, or the break has moved. */
static char *cause_in_order(const target *t, const mappings *list) {
    if (!mappings_find(list, "[[]heap]") && !mappings_find(list, "lib*malloc*.so*")) return NULL;
    char is_malloc = true;
    target_read(t, t->directory.replaces_malloc, &is_malloc, 1);
    return string_from("%s; start the program with `quarry run`, which puts Quarry first",
                       is_malloc ? "the malloc of libc or of another library comes first"
                                 : "libquarry-core serves only the calls that name it");
}

/* ---- The verdict ---- */

static size_t anonymous_bytes(const target *t) {
    return t->core ? target_resident_bytes(t) : target_status(t, "RssAnon") * KIB;
}

/* A program's own malloc may only pass calls on, and a library may be loaded and hardly used. So
 * neither counts while Quarry has most of the memory. */
char *bypass_find(const target *t) {
    mappings list = mappings_read(t, NAMES_ONLY);
    char *cause = cause_in_program(t, &list);
    if (!cause) cause = cause_in_libraries(&list);

    /* After the mappings, or a first malloc in between would look like another allocator's. */
    struct footprint_counts held;
    bool is_read = target_read(t, t->directory.footprint_counts, &held, sizeof held);
    if (!cause && is_read && held.now == 0 && held.peak == 0) cause = cause_in_order(t, &list);
    mappings_free(&list);
    if (!cause || (is_read && held.now < anonymous_bytes(t) / 2)) return cause;
    free(cause);
    return NULL;
}

void bypass_warn(const target *t) {
    char *cause = bypass_find(t);
    if (cause) text_warn("%s bypasses Quarry: %s", t->label, cause);
    free(cause);
}
