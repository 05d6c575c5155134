/* Finding the shared libraries that a program will load, by reading files and running nothing. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* ---- dynamic_section.c ---- */

/* What an ELF file tells the dynamic linker. The strings are new. */
typedef struct dynamic_section {
    uint16_t machine;
    char *needed;          /* names, each followed by a colon; or NULL */
    char *rpath, *runpath; /* NULL if it has none */
} dynamic_section;

/* Returns false unless this is a readable 64-bit ELF file. A damaged one may need nothing. */
bool dynamic_section_read(const char *file, dynamic_section *section);
void dynamic_section_free(dynamic_section *section);

/* ---- library_cache.c ---- */

/* Returns the files that ldconfig knows by this name, each followed by a colon, as a new string. */
char *library_cache_find(const char *name);

/* ---- libraries.c ---- */

/* Both are new strings. */
typedef struct library_use {
    char *name; /* NULL if there is no such library */
    char *user; /* the library that needs it; NULL for the program and for LD_PRELOAD */
} library_use;

/* Returns the first library whose file name passes the test, in the order of loading.
 * `library_path` is LD_LIBRARY_PATH or what replaces it, and may be NULL. */
library_use libraries_find(const char *program, const char *library_path,
                           bool (*is_wanted)(const char *name));
