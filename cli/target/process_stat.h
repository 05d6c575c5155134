/* Reading /proc/PID/stat. The witness of `compare` does it too, so this neither allocates nor uses
 * stdio. */
#pragma once

#include "base/base.h"

enum { PROCESS_NAME_ROOM = 16 }; /* the kernel's */

/* Tells one exec from another: a fork keeps it, and an exec places the code and the stack afresh.
 * It is zero for a process that is ending, is in the middle of an exec, or forbids debuggers. */
typedef uint64_t image_id;

typedef struct process_stat {
    int pid, parent;
    int thread; /* under whose id /proc shows its memory and files */
    char name[PROCESS_NAME_ROOM];
    bool is_mere_fork; /* it has not called exec */
    bool ignores_sigchld;
    uint64_t birth; /* in ticks; ids are reused, but not within one */
    image_id image;
    size_t mapped_bytes, resident_bytes; /* zero once it is ending */
} process_stat;

/* Returns false if the process has gone. */
bool process_stat_read(const char *file, process_stat *s);
