/* Names for people, from binutils' c++filt, which knows C++ and both of Rust's schemes. A name has
 * no parameters, no hash, and in C++ no template arguments, as is usual in pprof. */
#include "profile/code.h"
#include "profile/filter.h"
#include "support/fail.h"
#include "support/scratch_file.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* c++filt would take any other character for the end of the symbol. */
static bool is_mangled(const char *symbol) {
    for (const char *c = symbol; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr("_$.", *c)) return false;
    return symbol[0] == '_' && (symbol[1] == 'Z' || symbol[1] == 'R');
}

/* Rust's older scheme looks like C++'s, but has a last name that is "h" and a hash. */
static bool is_rust(const char *symbol) {
    enum { HASH_DIGITS = 16 };
    for (const char *c = symbol; (c = strstr(c, "17h")); c++)
        if (strspn(c + strlen("17h"), "0123456789abcdef") == HASH_DIGITS) return true;
    return symbol[1] == 'R';
}

static void drop_template_arguments(char *name) {
    char *kept = name;
    size_t depth = 0;
    for (const char *c = name; *c;) {
        size_t length = 1; /* of a character, or of an operator with brackets in its name */
        if (strncmp(c, "operator", strlen("operator")) == 0 && (c == name || c[-1] == ':'))
            length = strlen("operator") + strspn(c + strlen("operator"), "<=>-");
        depth += *c == '<';
        if (depth == 0) kept = (char *)memmove(kept, c, length) + length;
        depth -= *c == '>' && depth > 0;
        c += length;
    }
    while (kept > name && kept[-1] == ' ') kept--;
    *kept = '\0';
}

/* Returns the names, one on each line, or NULL. */
static char *ask_for_names(source_line *const *lines, size_t count) {
    text symbols = {.fd = scratch_file_create()};
    for (size_t i = 0; i < count; i++) text_print(&symbols, "%s\n", lines[i]->symbol);
    int output = filter_run((char *[]){"c++filt", "--no-params", "--no-verbose", NULL}, &symbols);
    if (output >= 0) return scratch_file_finish(output);
    text_warn("cannot run c++filt, so C++ and Rust names stay mangled; install binutils");
    return NULL;
}

void code_map_demangle(code_map *code) {
    source_line **lines = NULL;
    size_t count = 0, room = 0;
    for (size_t at = 0; at < code->location_count; at++) {
        const location *l = &code->locations[at];
        for (size_t i = 0; i < l->line_count; i++) {
            if (!is_mangled(l->lines[i].symbol)) continue;
            lines = with_room(lines, count, &room, sizeof(source_line *));
            lines[count++] = &l->lines[i];
        }
    }
    char *names = count ? ask_for_names(lines, count) : NULL, *rest = names, *name;
    for (size_t i = 0; i < count && (name = strsep(&rest, "\n")) && *name; i++) {
        if (!is_rust(lines[i]->symbol)) drop_template_arguments(name);
        free(lines[i]->function);
        lines[i]->function = string_from("%s", name);
    }
    free(names);
    free(lines);
}
