/* Telling that a process has Quarry loaded, but takes its memory from another allocator. */
#pragma once

#include "target/target.h"

/* Returns the cause and its remedy as a new string, such as "the program has a built-in jemalloc;
 * ...". Returns NULL if there is none. */
char *bypass_find(const target *t);

/* Says so on standard error, if there is one. */
void bypass_warn(const target *t);
