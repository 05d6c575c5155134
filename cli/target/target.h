/* The target: another process, seen through /proc. It goes on running, and may be damaged or
 * hostile, so nothing that is read from it is trusted.
 *
 * Pointers into the target keep their types, for the sake of their arithmetic. They are never
 * followed, only passed to target_read and target_write. */
#pragma once

#include "inspect/stats.h"
#include "process/directory.h"

typedef struct target {
    int pid;
    int folder; /* in /proc */
    int memory; /* belongs to one program: after an exec or an exit, it has nothing to read */
    int64_t clock_ahead; /* of ours, in milliseconds */
    char program[256];
    attach_directory *address;
    attach_directory directory; /* a copy, as it was when the target was opened */
} target;

/* ---- process.c ---- */

/* The first half of target_open: it leaves `address` and `directory` unset. */
target target_open_process(int pid);

bool target_read(const target *t, const void *address, void *copy, size_t size);

/* Does nothing unless Quarry is still where it was. */
bool target_write(const target *t, void *address, const void *bytes, size_t size);

/* Whether the program that was opened is still there, with Quarry in it. */
bool target_is_there(const target *t);

/* Whether the process has exited, or has started another program. */
bool target_has_ended(const target *t);

/* Fails, and says why the target's memory could not be read or written. */
_Noreturn void target_lost(const target *t);

/* The contents of a file in its folder of /proc, as a new string. It is empty on failure. */
char *target_file(const target *t, const char *name);

/* The last number on the line of /proc/PID/status with this name, or zero. */
size_t target_status(const target *t, const char *name);

/* The id that it has in its own namespace. */
size_t target_own_pid(const target *t);

size_t target_resident_bytes(const target *t);
bool target_is_stopped(const target *t);

/* What clock_milliseconds gives in the target. */
uint64_t target_clock(const target *t);

stats_heading target_heading(const target *t);

/* ---- locate.c ---- */

/* Opens a process that is on Quarry, or fails with the reason. */
target target_open(int pid);

/* ---- mirror.c ---- */

/* Copies the target's state into this program's own instances of the library's variables. Then
 * inspect/stats.h and `setting` describe the target. Returns false if it cannot be read. */
bool mirror_refresh(const target *t);
