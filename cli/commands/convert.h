/* Adding names to the library's profiles: `quarry convert`, and `quarry run --profile`. */
#pragma once

#include <time.h>

/* The first argument is the command's name. */
_Noreturn void convert_command(int count, char **arguments);

/* The file that the library is to write in place of one with names, as a new string. */
char *convert_samples_name(const char *name);

/* Converts what the library has written under that name and beside it since `start`. */
void convert_run(const char *name, struct timespec start);
