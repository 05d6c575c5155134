/* Telling beforehand whether LD_PRELOAD will reach a program, and what it must hold. */
#pragma once

#include <stdbool.h>

/* Says so if the dynamic linker will not preload anything into this command. Returns false if
 * trying would do harm; otherwise it may still reach the programs that this one starts.
 * Preloads libquarry-compat.so, and says so, if the command needs jemalloc or tcmalloc.
 * Warns if it has an allocator of its own. */
bool program_check(char *const *command);
