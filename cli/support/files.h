/* Files' names, and the files of /proc. */
#pragma once

#include <stddef.h>

/* What follows the last slash, or the whole name. */
const char *base_name(const char *name);

/* Reads the start of /proc/PID/FILE and returns its length, which is zero if it cannot be read. The
 * contents end with a zero byte. */
size_t proc_file_read(int pid, const char *file, char *contents, size_t room);
