/* The variables that choose an allocator. Each job changes them in this process, and inherits them.
 */
#pragma once

#include "compare/comparison.h"

#define PRELOAD_SEPARATORS ": "

#ifdef __GLIBC__
#define LIBC_NAME "glibc"
#else
#define LIBC_NAME "musl"
#endif

/* musl takes this name for itself too. */
#define LIBC_FILE "libc.so.6"

/* Call this first. */
void preload_prepare(void);

/* Makes them what they were then. */
void preload_reset(void);

/* Puts a library at the front of LD_PRELOAD. */
void preload_add(const char *library);

/* Sets them for a run. `linked` is an allocator's library that the program needs, or NULL. */
void preload_allocator(const allocator *a, const char *linked);

/* Where Quarry's libraries are. */
const char *preload_own_folder(void);

/* Whether a file is the C library. A program may bring a copy of its own. */
bool library_is_libc(const char *path);
