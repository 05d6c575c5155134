/* Files, for reports and messages. Nothing here changes errno.
 * A result of type int is a descriptor or zero, or else minus an error number. */
#pragma once

#include "base/base.h"

enum { STANDARD_ERROR = 2 };

/* Opens for writing. A file that exists is emptied, unless `append`. */
int file_create(const char *name, bool append);

/* The same, but it gives -EEXIST if the name is taken. */
int file_create_new(const char *name);

/* For a name that Quarry made up: it follows no symbolic link, and waits for no pipe. */
int file_overwrite(const char *name);

/* Opens for reading. */
int file_open(const char *name);

/* These return how many bytes they read, which is zero on failure. */
size_t file_read(int fd, void *bytes, size_t room);
size_t file_read_at(int fd, size_t offset, void *bytes, size_t room);

/* Writes all of the bytes, or fails. */
int file_write(int fd, const char *bytes, size_t count);

/* The bytes that may be added before a write raises SIGXFSZ, as far as that is known. */
size_t file_room(int fd);

bool file_exists(const char *name);
int file_close(int fd);
int file_rename(const char *from, const char *to);
int file_current_directory(char *name, size_t room);

/* Maps a whole file for reading, or returns the empty span. */
span file_map(const char *name);
void file_unmap(span contents);

/* Holds on to standard error, since many programs close it before they exit. One thread at a time
 * may call these two. */
void file_keep_standard_error(void);

/* A descriptor for what standard error was then; failing that, for a log in its place. */
int file_standard_error(void);
