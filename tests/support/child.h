/* Runs a program or a function in a child process, and captures what comes of it. */
#ifndef QUARRY_SUPPORT_CHILD_H
#define QUARRY_SUPPORT_CHILD_H

#include <stdbool.h>
#include <stddef.h>

enum { CHILD_MOST_VARIABLES = 4, CHILD_MOST_OUTPUT = 16 * 1024 };

/* Zero in any field means "as usual". */
typedef struct {
    /* "NAME=value" entries. QUARRY_OPTIONS, MALLOC_* and LD_PRELOAD are never inherited. */
    const char *environment[CHILD_MOST_VARIABLES];
    size_t address_limit; /* RLIMIT_AS */
    size_t data_limit;    /* RLIMIT_DATA */
    unsigned seconds;     /* until SIGALRM ends the child; 60 if zero */
} child_setup;

typedef struct {
    int status;                  /* the exit status, or -1 after a signal */
    int signal;                  /* the signal that ended it, or 0 */
    char out[CHILD_MOST_OUTPUT]; /* the start of standard output */
    char err[CHILD_MOST_OUTPUT]; /* the start of standard error */
} child_result;

/* Runs a command, looked up in PATH, so the child has a fresh heap. `setup` may be NULL. */
child_result child_run(const char *const *command, const child_setup *setup);

/* Calls a function in a forked copy of this process, which then exits with status 0. */
child_result child_call(void (*function)(void *), void *argument, const child_setup *setup);

/* The path of the running program, for a test that runs itself afresh. */
const char *child_own_program(void);

/* Whether the text is exactly one line, with its newline. */
bool child_is_one_line(const char *text);

#endif
