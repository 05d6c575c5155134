/* The launcher sets two variables and then becomes the program, so arguments, signals and the exit
 * status need no passing on. Only a profile in protobuf makes it stay, as the parent. */
#pragma once

#include "text/text.h"

#include <signal.h>
#include <time.h>

#define OWN_PROGRAM "/proc/self/exe"

/* As for env and timeout, these stay clear of the statuses that programs use. */
enum { STATUS_FAILED = 125, STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127 };

/* ---- main.c ---- */

_Noreturn void show_help(void);

/* ---- fail.c ---- */

/* Exits without running handlers: the launcher may be on Quarry itself, and has no reports. */
_Noreturn void finish(int status);

/* Writes one line to standard error, and exits with STATUS_FAILED. */
PRINTF_LIKE(1) _Noreturn void fail(const char *format, ...);

/* Returns a new string. */
PRINTF_LIKE(1) char *string_from(const char *format, ...);

/* Returns the array, grown if need be so that it has room for more than `count` items. */
void *with_room(void *array, size_t count, size_t *room, size_t item_size);

/* Flushes text, and fails if any of it could not be written. */
void flush_or_fail(text *t, const char *destination);

/* ---- scratch_file.c: each fails if it cannot do its work ---- */

/* Returns a descriptor for an empty file with no name. */
int scratch_file_create(void);

/* Closes such a file, and returns its contents as a new string. */
char *scratch_file_finish(int fd);

/* The same for the rest of any file. */
char *read_and_close(int fd, const char *name);

/* ---- convert.c ---- */

/* The first argument is the command's name. */
_Noreturn void convert_command(int count, char **arguments);

/* The file that the library is to write in place of one in protobuf, as a new string. */
char *convert_samples_name(const char *name);

/* Converts what the library has written under that name and beside it since `start`. */
void convert_run(const char *name, struct timespec start);

/* ---- supervise.c ---- */

enum { IN_CHILD = -1 };

/* Forks. Returns IN_CHILD there, and in the parent the child's status from waitpid. */
int supervise(void);

_Noreturn void finish_like_child(int status);

/* ---- waiting.c ---- */

uint64_t milliseconds_now(void);

/* A signal cuts it short. */
void sleep_milliseconds(unsigned milliseconds);

/* The signal that has asked this program to end, or zero. */
extern volatile sig_atomic_t interruption;

/* From now on such signals only set `interruption`, so that the program can tidy up. */
void catch_interruptions(void);

/* Ends the program by that signal, if one has come. */
void finish_if_interrupted(void);

/* ---- environment.c: each fails if it cannot do its work ---- */

/* Puts libquarry.so at the front of LD_PRELOAD. */
void environment_preload(void);

/* The same for libquarry-compat.so. Returns false, and does nothing, if that is not installed. */
bool environment_preload_compat(void);

/* Takes both variables away, so that the tools that this program runs write no reports. */
void environment_forget(void);

/* Checks a list of settings, and adds it to QUARRY_OPTIONS. */
void environment_add_settings(const char *list);

/* The same for one setting that names a file, which may have any characters. */
void environment_add_file(const char *key, const char *name);

/* ---- program.c ---- */

/* Says so if the dynamic linker will not preload anything into this command. Returns false if
 * trying would do harm; otherwise it may still reach the programs that this one starts.
 * Preloads libquarry-compat.so, and says so, if the command needs jemalloc or tcmalloc. */
bool program_check(char *const *command);
