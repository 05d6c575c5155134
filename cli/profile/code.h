/* What the addresses in a profile stand for. The words are pprof's.
 *
 *     location --> mapping        an address, and the part of a file that it lies in
 *              \-> source lines   more than one where functions were inlined, innermost first */
#pragma once

#include "profile/profile.h"
#include "trace/elf_file.h"

typedef struct mapping {
    uintptr_t start, end;
    size_t offset; /* in the file */
    char *file;
    bool is_deleted;
    build_id id;
    bool has_names, has_lines;
} mapping;

typedef struct source_line {
    char *function; /* as the linker spells it: pprof demangles */
    char *file;
    size_t number; /* zero if unknown */
} source_line;

typedef struct location {
    uintptr_t address; /* within the call instruction */
    uintptr_t address_in_file;
    const mapping *mapping; /* NULL for code that is in no file, such as a JIT's */
    source_line *lines;
    size_t line_count;
} location;

/* Both arrays are in order of address. */
typedef struct code_map {
    mapping *mappings;
    size_t mapping_count;
    location *locations;
    size_t location_count;
} code_map;

/* ---- code.c ---- */

/* The locations have no lines yet. */
code_map code_map_of(const profile *p);

/* The index of the location for one of the profile's frames. */
size_t code_map_find(const code_map *code, uintptr_t return_address);

void code_map_free(code_map *code);

/* Copies the strings. */
void location_add_line(location *l, const char *function, const char *file, size_t number);

/* ---- names.c ---- */

/* Gives lines to the locations of each file that can be found, and warns of the others. */
void code_map_add_names(code_map *code, binary_search search);

/* ---- addr2line.c ---- */

/* Gives lines to those locations for which a file has debugging information. Returns false if
 * addr2line cannot be run. */
bool addr2line_add_lines(const char *file, location *first, location *end);

/* ---- write_pprof.c ---- */

void profile_write_pprof(text *out, const profile *p, const code_map *code, bool as_gzip);
