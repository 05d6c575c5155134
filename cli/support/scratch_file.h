/* Each of these fails if it cannot do its work. */
#pragma once

/* Returns a descriptor for an empty file with no name. */
int scratch_file_create(void);

/* Closes such a file, and returns its contents as a new string. */
char *scratch_file_finish(int fd);

/* The same for the rest of any file. */
char *read_and_close(int fd, const char *name);
