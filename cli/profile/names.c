/* Naming locations. No name is better than a wrong one, so a file must have the build id of the one
 * that ran, and a symbol must cover the address. */
#include "os/file.h"
#include "profile/code.h"
#include "support/fail.h"
#include "support/files.h"
#include "text/format.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

typedef struct binary {
    char *name; /* NULL if none was found */
    span contents;
} binary;

static size_t offset_in_file(const location *l) {
    return l->address - l->mapping->start + l->mapping->offset;
}

/* ---- Finding the file ---- */

/* Keeps the first file that has the location's code. With no id to go by, it must be `is_likely`.
 */
static void try_binary(binary *found, const location *l, const char *folder, const char *file,
                       bool is_likely) {
    if (found->name) return;
    char *name = string_from("%s%s", folder, file);
    struct stat status;
    span contents =
        stat(name, &status) == 0 && S_ISREG(status.st_mode) ? file_map(name) : EMPTY_SPAN;
    const char *wanted = l->mapping->id.string;
    bool is_same = *wanted ? strcmp(elf_build_id(contents).string, wanted) == 0 : is_likely;
    if (is_same && elf_address_of_code(contents, offset_in_file(l))) {
        *found = (binary){name, contents};
    } else {
        file_unmap(contents);
        free(name);
    }
}

/* The plain name comes before the process's view of it: debugging files are looked for beside it.
 */
static binary find_binary(const location *l, binary_search search) {
    const code_mapping *m = l->mapping;
    binary found = {0};
    for (char *const *copy = search.copies; copy && *copy; copy++)
        try_binary(&found, l, "", *copy, strcmp(base_name(*copy), base_name(m->file)) == 0);
    try_binary(&found, l, "", m->file, !m->is_deleted && !search.root);
    if (search.root) try_binary(&found, l, search.root, m->file, !m->is_deleted);
    if (search.program) try_binary(&found, l, "", search.program, false);
    return found;
}

/* Returns a name that a child of this program can use too, or NULL. */
static char *hold_open(const target *t, const char *link) {
    int fd = openat(t->folder, link, O_PATH);
    return fd < 0 ? NULL : string_from("/proc/self/fd/%d", fd);
}

binary_search binary_search_in(const target *t) {
    return (binary_search){.root = hold_open(t, "root"), .program = hold_open(t, "exe")};
}

/* ---- Naming ---- */

static void name_by_symbol(location *l, span contents) {
    const char *symbol = elf_function_at(contents, l->address_in_file);
    char *place = string_from("%s+0x%zx", base_name(l->mapping->file), l->address_in_file);
    location_add_line(l, symbol ? symbol : place, "", 0);
    free(place);
}

static void warn_of_missing(const code_mapping *m) {
    text out = {.fd = STANDARD_ERROR};
    text_print(&out, "quarry: ");
    print_escaped(&out, m->file, MARKUP_NONE);
    text_print(&out, " is missing or is not the build that ran, so its functions have no names; "
                     "give `quarry convert` or pprof a copy\n");
    text_flush(&out);
}

static void name_locations(code_mapping *m, location *first, location *end, binary_search search) {
    binary b = find_binary(first, search);
    if (!b.name) {
        warn_of_missing(m);
        return;
    }
    m->id = elf_build_id(b.contents);
    m->has_names = true;
    for (location *l = first; l < end; l++)
        l->address_in_file = elf_address_of_code(b.contents, offset_in_file(l));
    add_source_lines(b.name, first, end);
    for (location *l = first; l < end; l++) {
        m->has_lines |= l->line_count > 0;
        if (l->line_count == 0) name_by_symbol(l, b.contents);
    }
    file_unmap(b.contents);
    free(b.name);
}

void code_map_add_names(code_map *code, binary_search search) {
    location *all = code->locations;
    for (size_t first = 0, end = 0; first < code->location_count; first = end) {
        const code_mapping *m = all[first].mapping;
        while (end < code->location_count && all[end].mapping == m) end++;
        if (m) name_locations(&code->mappings[m - code->mappings], all + first, all + end, search);
    }
    code_map_demangle(code);
}
