/* The top holders. A holder is the innermost function of a stack that is the program's own, with
 * the line of its call and its nearest callers. */
#include "profile/numbering.h"
#include "profile/output.h"
#include "support/fail.h"
#include "support/files.h"
#include "text/format.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { TOP_HOLDERS = 10, CALLERS_SHOWN = 2 };

typedef struct holder {
    const char *name;
    double live, pinned, blocks;
    double age; /* the sum over its bytes */
    double rank;
} holder;

/* ---- Naming ---- */

static bool starts_with_any(const char *string, const char *const *starts, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (strncmp(string, starts[i], strlen(starts[i])) == 0) return true;
    return false;
}

/* In Rust's "<&i32 as core::fmt::Display>::fmt", that is "core::". */
static const char *first_namespace(const char *function) {
    const char *start = *function == '<' ? strstr(function, "::") : NULL;
    if (!start) return function;
    while (isalnum((unsigned char)start[-1]) || start[-1] == '_') start--;
    return start;
}

/* A standard library, or a wrapper such as xmalloc, allocates for its caller. */
static bool is_go_between(const frame_cursor *at) {
    static const char *const libraries[] = {"libc.so", "libc-",   "libstdc++", "libc++",
                                            "ld-",     "libstd-", "libquarry"};
    static const char *const spaces[] = {"std::",  "__gnu_cxx::", "operator new", "alloc::",
                                         "core::", "hashbrown::", "__rust",       "__rdl_"};
    static const char *const wrappers[] = {"malloc", "calloc", "realloc", "strdup"};
    const char *function = at->line->function;
    const code_mapping *m = at->location->mapping;
    for (size_t i = 0; i < COUNT_OF(wrappers); i++)
        if (strcasestr(function, wrappers[i])) return true;
    return (m && starts_with_any(base_name(m->file), libraries, COUNT_OF(libraries))) ||
           starts_with_any(first_namespace(function), spaces, COUNT_OF(spaces)) ||
           strstr(at->line->file, "/include/c++/") || strstr(at->line->file, "/rustc/");
}

static bool is_main(const char *function) {
    const char *colon = strrchr(function, ':');
    return strcmp(colon ? colon + 1 : function, "main") == 0;
}

static bool next_own_frame(frame_cursor *at) {
    while (frame_next(at))
        if (!is_go_between(at)) return true;
    return false;
}

/* Such as "add_row (table.c:42) < load < main", as a new string. */
static char *name_of_holder(const code_map *code, const call_stack *stack) {
    frame_cursor at = {.code = code, .stack = stack}, innermost = at;
    if (!next_own_frame(&at) && frame_next(&innermost)) at = innermost;
    const source_line *line = at.line;
    char *name = line->number ? string_from("%s (%s:%zu)", line->function, base_name(line->file),
                                            line->number)
                              : string_from("%s", line->function);
    for (size_t callers = 0; callers < CALLERS_SHOWN && !is_main(line->function);) {
        if (!next_own_frame(&at)) break;
        if (strcmp(at.line->function, line->function) == 0) continue;
        line = at.line;
        char *longer = string_from("%s < %s", name, line->function);
        free(name);
        name = longer;
        callers++;
    }
    return name;
}

/* ---- Ranking ---- */

static int by_rank(const void *first, const void *second) {
    const holder *a = first, *b = second;
    return a->rank != b->rank ? (a->rank < b->rank) - (a->rank > b->rank)
                              : (a->live < b->live) - (a->live > b->live);
}

/* There is one for each of the names. */
static holder *rank_holders(const profile *p, const code_map *code, measure by, numbering *names) {
    holder *all = calloc(p->count, sizeof *all);
    if (!all) fail("out of memory");
    for (size_t i = 0; i < p->count; i++) {
        const profile_entry *e = &p->entries[i];
        char *name = name_of_holder(code, &e->stack);
        size_t number = number_for(names, name, NULL);
        free(name);
        holder *h = &all[number];
        h->name = names->keys[number];
        h->live += entry_bytes(e, MEASURE_LIVE);
        h->pinned += e->pinned;
        h->blocks += e->live;
        h->age += (double)e->age * entry_bytes(e, MEASURE_LIVE);
        h->rank += entry_bytes(e, by);
    }
    qsort(all, names->count, sizeof *all, by_rank);
    return all;
}

/* ---- Printing ---- */

/* In the largest unit of which there are at least two. */
static void print_age(text *out, size_t seconds) {
    static const struct {
        size_t seconds;
        const char *name;
    } units[] = {{86400, "d"}, {3600, "h"}, {60, "m"}, {1, "s"}};
    size_t unit = 0;
    while (unit + 1 < COUNT_OF(units) && seconds < 2 * units[unit].seconds) unit++;
    text_print(out, " %4zu%s", seconds / units[unit].seconds, units[unit].name);
}

static void print_holder(text *out, const holder *h, measure by, double total) {
    text_print(out, "%10s %4zu%%", readable_size(rounded(h->rank)).string,
               total > 0 ? rounded(100 * h->rank / total) : 0);
    if (by == MEASURE_PINNED) text_print(out, " %10s", readable_size(rounded(h->live)).string);
    text_print(out, " %9zu", rounded(h->blocks));
    print_age(out, rounded(h->age / h->live));
    text_print(out, "  ");
    print_escaped(out, h->name, MARKUP_NONE);
    text_print(out, "\n");
}

void profile_print_holders(text *out, const profile *p, const code_map *code, measure by) {
    if (p->count == 0) return;
    numbering names = {0};
    holder *all = rank_holders(p, code, by, &names);
    /* A share of only what was sampled would blame a stack that pins next to nothing. */
    double total = by == MEASURE_PINNED ? (double)p->heap_pinned : profile_bytes(p, by), rest = 0;
    text_print(out, "%s    blocks   age  holder < callers\n",
               by == MEASURE_PINNED ? "    pinned share       live" : "      live share");
    for (size_t i = 0; i < names.count; i++) {
        if (i < TOP_HOLDERS)
            print_holder(out, &all[i], by, total);
        else
            rest += all[i].rank;
    }
    if (names.count > TOP_HOLDERS)
        text_print(out, "%10s in %zu more\n", readable_size(rounded(rest)).string,
                   names.count - TOP_HOLDERS);
    free(all);
    numbering_free(&names);
}
