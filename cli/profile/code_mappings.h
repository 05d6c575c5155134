/* The files that a process has mapped: as the text that ends a profile, and as a list. */
#pragma once

#include "target/target.h"
#include "trace/elf_file.h"

typedef struct code_mapping {
    uintptr_t start, end;
    size_t offset; /* in the file */
    char *file;
    bool is_deleted;
    build_id id;
    bool has_names, has_lines;
} code_mapping;

/* As a new string: see inspect/memory_map.h. */
char *memory_map_of(const target *t);

/* The name that the program has there, as a new string; or NULL if that is not known. */
char *program_file_of(const target *t);

/* Those with code, as a new array with new names. The program's come first, as pprof requires, and
 * otherwise they are in order of address. `program` may be NULL. */
code_mapping *code_mappings_from(const char *memory_map, const char *program, size_t *count);
