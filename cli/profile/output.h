/* Showing a profile with its names: in a file of any format, or as a list of holders. */
#pragma once

#include "profile/code.h"
#include "profile/formats.h"

/* ---- save.c ---- */

/* For use before a long wait: fails if the file cannot be written. It leaves things as they were.
 */
void profile_check_output(const char *name);

/* In the format that the name promises, showing `shown` first. Fails if it cannot be written. */
void profile_save(const char *name, const profile *p, const code_map *code, measure shown);

/* ---- One file for each ---- */

void profile_write_pprof(text *out, const profile *p, const code_map *code, measure shown,
                         bool as_gzip);
void profile_write_flame_graph(text *out, const profile *p, const code_map *code, measure shown);

/* The ten that hold the most. */
void profile_print_holders(text *out, const profile *p, const code_map *code, measure by);
