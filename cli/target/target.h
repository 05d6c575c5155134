/* The target: another process, seen through /proc, or the core file of one. It may go on running,
 * and may be damaged or hostile, so nothing that is read from it is trusted.
 *
 * Pointers into the target keep their types, for the sake of their arithmetic. They are never
 * followed, only passed to target_read and target_write. */
#pragma once

#include "inspect/stats.h"
#include "process/directory.h"
#include "target/core.h"

typedef struct target {
    int pid;
    core *core; /* NULL for a process. A core file has none of the three descriptors. */
    int folder; /* in /proc */
    int pagemap;
    int memory; /* belongs to one program: after an exec or an exit, it has nothing to read */
    int64_t clock_ahead; /* of ours, in milliseconds */
    size_t page_size;
    char program[256];
    char label[256]; /* for messages, such as "process 12" */
    attach_directory *address;
    attach_directory directory; /* a copy, as it was when the target was opened */
} target;

#define TARGET_CLOSED ((target){.folder = -1, .pagemap = -1, .memory = -1})

/* ---- open.c ---- */

/* Opens a process or a core file that is on Quarry, or fails with the reason. A number is a process
 * id, and anything else the name of a file. */
target target_open(const char *typed);

/* The same for a command that a core file is no use to. */
target target_open_running(const char *typed);

/* Fails if the file that is to be written is the target's own core file. */
void target_check_output(const target *t, const char *name);

/* The process that is meant, which for a launcher is its program; or zero for a file. */
int target_pid_named(const char *typed);

/* The first half of target_open, and target_locate is the second. Even after a failure in either,
 * target_close frees everything. */
void target_open_core(target *t, const char *name);
void target_close(target *t);

/* ---- process.c ---- */

/* Like target_open_core. */
void target_open_process(target *t, int pid);

/* A core file lacks what the process could read from files, such as code and constants. */
bool target_read(const target *t, const void *address, void *copy, size_t size);

/* How many of the bytes from an address on can be there to read. */
size_t target_extent(const target *t, uintptr_t address, size_t size);

/* Does nothing unless Quarry is still where it was. */
bool target_write(const target *t, void *address, const void *bytes, size_t size);

/* Whether the program that was opened is still there, with Quarry in it. */
bool target_is_there(const target *t);

/* Whether the process has exited, or has started another program. */
bool target_has_ended(const target *t);

/* Fails, and says why the target's memory could not be read or written. */
_Noreturn void target_lost(const target *t);

/* The contents of a file in its folder of /proc, as a new string. It is empty on failure.
 * A core file has only "maps", with the lines for files. */
char *target_file(const target *t, const char *name);

/* The last number on the line of /proc/PID/status with this name, or zero. */
size_t target_status(const target *t, const char *name);

/* The same for another file in that format, such as smaps_rollup. */
size_t target_figure(const target *t, const char *file, const char *name);

/* The id that it has in its own namespace. */
size_t target_own_pid(const target *t);

size_t target_resident_bytes(const target *t);
bool target_is_stopped(const target *t);

/* What clock_milliseconds gives in the target. */
uint64_t target_clock(const target *t);

stats_heading target_heading(const target *t);

/* ---- locate.c ---- */

/* Sets `address` and `directory`, or fails with the reason. */
void target_locate(target *t);

/* ---- mirror.c ---- */

/* Copies the target's state into this program's own instances of the library's variables. Then
 * inspect/stats.h and `setting` describe the target. Returns false if it cannot be read. */
bool mirror_refresh(const target *t);

/* ---- labels.c ---- */

/* A part of mirror_refresh: replaces the target's labels, in label_store, with copies. */
void mirror_labels(const target *t);
