/* Source lines from elfutils' libdw, which also finds separate debugging files.
 *
 * Its own search for an address needs a table that clang leaves out, and goes through the unit anew
 * for each. So this goes once through each unit that has any of the addresses. A function's entry
 * comes before those of the functions that were inlined into it. */
#include "profile/code.h"

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <stdlib.h>
#include <string.h>

enum { NESTING_MAX = 256 }; /* of entries: it bounds the recursion in a damaged file */

typedef struct unit_reader {
    Dwfl_Module *module;
    Dwarf_Addr bias;
    Dwarf_Die unit;
    location *first, *end;
} unit_reader;

/* ---- Addresses ---- */

static location *first_from(const unit_reader *r, Dwarf_Addr address) {
    location *low = r->first, *high = r->end;
    while (low < high) {
        location *middle = low + (high - low) / 2;
        if (middle->address_in_file < address + r->bias)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

typedef void location_visitor(unit_reader *r, Dwarf_Die *entry, location *l);

/* Code that the linker has dropped is said to start at zero. `visit` may be NULL. */
static bool visit_covered(unit_reader *r, Dwarf_Die *entry, location_visitor *visit) {
    bool covers_any = false;
    Dwarf_Addr base, start, end;
    for (ptrdiff_t at = 0; (at = dwarf_ranges(entry, at, &base, &start, &end)) > 0;) {
        location *l = first_from(r, start), *stop = start ? first_from(r, end) : l;
        covers_any |= l < stop;
        for (; visit && l < stop; l++) visit(r, entry, l);
    }
    return covers_any;
}

/* ---- Names and places ---- */

static const char *string_of(Dwarf_Die *entry, unsigned name) {
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(entry, name, &attribute));
}

static size_t number_of(Dwarf_Die *entry, unsigned name) {
    Dwarf_Attribute attribute;
    Dwarf_Word number;
    return dwarf_formudata(dwarf_attr(entry, name, &attribute), &number) == 0 ? number : 0;
}

static const char *symbol_at(const unit_reader *r, const location *l) {
    GElf_Off offset;
    GElf_Sym symbol;
    const char *name =
        dwfl_module_addrinfo(r->module, l->address_in_file, &offset, &symbol, NULL, NULL, NULL);
    return name && offset < symbol.st_size ? name : NULL;
}

/* gcc gives a function that is local to a file only its last name, but its symbol has them all. */
static const char *name_of(const unit_reader *r, Dwarf_Die *entry, const location *l) {
    const char *name = string_of(entry, DW_AT_linkage_name);
    if (!name) name = string_of(entry, DW_AT_MIPS_linkage_name);
    if (name) return name;
    const char *symbol = dwarf_tag(entry) == DW_TAG_subprogram ? symbol_at(r, l) : NULL;
    name = string_of(entry, DW_AT_name);
    return symbol && (!name || strncmp(symbol, "_Z", 2) == 0) ? symbol : name;
}

static const char *file_of_call(unit_reader *r, Dwarf_Die *inlined) {
    Dwarf_Files *files;
    if (dwarf_getsrcfiles(&r->unit, &files, NULL) != 0) return NULL;
    return dwarf_filesrc(files, number_of(inlined, DW_AT_call_file), NULL, NULL);
}

/* ---- Lines ---- */

static void enter_function(unit_reader *r, Dwarf_Die *entry, location *l) {
    const char *name = name_of(r, entry, l);
    if (!name) return;
    Dwarf_Line *line = dwarf_getsrc_die(&r->unit, l->address_in_file - r->bias);
    const char *file = line ? dwarf_linesrc(line, NULL, NULL) : NULL;
    int number = 0;
    if (line) dwarf_lineno(line, &number);
    location_drop_lines(l);
    location_add_line(l, name, file ? file : "", (unsigned)number);
}

/* The inlined function becomes the innermost, and takes over its caller's place in the source. */
static void enter_inlined(unit_reader *r, Dwarf_Die *entry, location *l) {
    const char *name = name_of(r, entry, l), *file = file_of_call(r, entry);
    if (!name || l->line_count == 0) return;
    location_add_line(l, name, file ? file : "", number_of(entry, DW_AT_call_line));
    source_line inner = l->lines[l->line_count - 1], caller = l->lines[0];
    memmove(l->lines + 1, l->lines, (l->line_count - 1) * sizeof *l->lines);
    l->lines[0] = (source_line){inner.symbol, inner.function, caller.file, caller.number};
    l->lines[1] = (source_line){caller.symbol, caller.function, inner.file, inner.number};
}

/* A function may be declared inside any other entry, so none can be skipped. */
static void read_children(unit_reader *r, Dwarf_Die *parent, int depth) { /* NOLINT(*recursion) */
    Dwarf_Die entry;
    if (depth == NESTING_MAX || dwarf_child(parent, &entry) != 0) return;
    do {
        int kind = dwarf_tag(&entry);
        if (kind == DW_TAG_subprogram) visit_covered(r, &entry, enter_function);
        if (kind == DW_TAG_inlined_subroutine) visit_covered(r, &entry, enter_inlined);
        read_children(r, &entry, depth + 1);
    } while (dwarf_siblingof(&entry, &entry) == 0);
}

static void read_module(unit_reader r) {
    Dwarf *dwarf = dwfl_module_getdwarf(r.module, &r.bias);
    Dwarf_Die split; /* the rest of a unit, from a .dwo file */
    for (Dwarf_CU *unit = NULL;
         dwarf && dwarf_get_units(dwarf, unit, &unit, NULL, NULL, &r.unit, &split) == 0;)
        if (visit_covered(&r, &r.unit, NULL)) read_children(&r, split.addr ? &split : &r.unit, 0);

    for (location *l = r.first; l < r.end; l++) {
        const char *symbol = l->line_count ? NULL : symbol_at(&r, l);
        if (symbol) location_add_line(l, symbol, "", 0);
    }
}

void add_source_lines(const char *file, location *first, location *end) {
    static const Dwfl_Callbacks callbacks = {.find_debuginfo = dwfl_standard_find_debuginfo};
    unsetenv("DEBUGINFOD_URLS"); /* or libdw would wait for servers */
    Dwfl *session = dwfl_begin(&callbacks);
    Dwfl_Module *module = session ? dwfl_report_elf(session, file, file, -1, 0, true) : NULL;
    if (module && dwfl_report_end(session, NULL, NULL) == 0)
        read_module((unit_reader){.module = module, .first = first, .end = end});
    dwfl_end(session);
}
