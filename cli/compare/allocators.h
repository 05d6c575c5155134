/* Choosing the allocators. Each is tried on this program before it is trusted with the user's. */
#pragma once

#include "compare/comparison.h"

/* If LD_PRELOAD holds an allocator, starts this command again without it. That way its memory is
 * not in the processes that are forked for the runs either. */
void allocators_shed_inherited(char *const *arguments);

/* Adds the C library and Quarry. */
void allocators_add_own(comparison *c);

/* These take NAME=PATH and NAME=LIST, and fail if that cannot be used. */
void allocators_add_library(comparison *c, const char *typed);
void allocators_add_options(comparison *c, const char *typed);

/* Adds the well-known ones that are installed, unless the user has taken their names. */
void allocators_add_installed(comparison *c);
