/* The end of a profile: the text of /proc/PID/maps, and then a line for each loaded file,
 *
 *     # build id 55d0c0a00000 9f3c...
 *
 * with the address of its first page. Both pprofs skip those lines. The `quarry` command uses them
 * to tell whether a file on disk is still the one that ran. */
#pragma once

#include "text/text.h"

#define BUILD_ID_PREFIX "# build id "

/* Takes the names of `maps` and `mem` in /proc. The ids come from the process's memory, since the
 * files may have been replaced. It takes no lock, not even the dynamic loader's. */
void memory_map_print(text *t, const char *maps_file, const char *memory_file);
