/* What the addresses in a profile stand for. The words are pprof's.
 *
 *     location --> mapping        an address, and the part of a file that it lies in
 *              \-> source lines   more than one where functions were inlined, innermost first */
#pragma once

#include "profile/code_mappings.h"
#include "profile/profile.h"

typedef struct source_line {
    char *symbol;   /* as the linker spells it */
    char *function; /* as people do */
    char *file;
    size_t number; /* zero if unknown */
} source_line;

typedef struct location {
    uintptr_t address; /* within the call instruction */
    uintptr_t address_in_file;
    const code_mapping *mapping; /* NULL for code that is in no file, such as a JIT's */
    source_line *lines;
    size_t line_count;
    source_line stand_in; /* says where it is, for when there are no lines */
} location;

typedef struct code_map {
    code_mapping *mappings;
    size_t mapping_count;
    location *locations; /* in order of address */
    size_t location_count;
} code_map;

/* Goes through the frames of a stack, inlined ones included, from the innermost. Start with
 * `frame_cursor at = {.code = ..., .stack = ...}`. */
typedef struct frame_cursor {
    const code_map *code;
    const call_stack *stack;
    size_t next_frame, next_line;
    const location *location;
    const source_line *line;
} frame_cursor;

/* ---- code.c ---- */

/* The locations have no lines yet. */
code_map code_map_of(const profile *p);

/* The index of the location for one of the profile's frames. */
size_t code_map_find(const code_map *code, uintptr_t return_address);

void code_map_free(code_map *code);

/* Adds an outermost line, with copies of the strings. */
void location_add_line(location *l, const char *symbol, const char *file, size_t number);
void location_drop_lines(location *l);

/* Sets `location` and `line`, or returns false after the outermost frame. */
bool frame_next(frame_cursor *at);

/* ---- names.c ---- */

/* Where the program and its libraries may be, besides under the names that they ran with. */
typedef struct binary_search {
    char *root, *program; /* as the process saw them; or NULL */
    char *const *copies;  /* names and then NULL; or NULL */
} binary_search;

/* For a running process. It holds both open for good, so they outlast the process. */
binary_search binary_search_in(const target *t);

/* Gives lines to the locations of each file that can be found, and warns of the others. */
void code_map_add_names(code_map *code, binary_search search);

/* ---- lines_elfutils.c, or lines_addr2line.c in a build without elfutils ---- */

/* Gives lines to those locations for which a file, or its separate debugging file, has them. They
 * are in order of `address_in_file`. */
void add_source_lines(const char *file, location *first, location *end);

/* ---- demangle.c ---- */

/* Sets `function` where the symbol is one of C++ or Rust. */
void code_map_demangle(code_map *code);
