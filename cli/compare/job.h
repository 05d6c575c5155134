/* A command that runs under a *keeper*: a process that adopts its orphans, reads its output, times
 * it, and sees that all of it ends, even if this command is killed. The keeper has a session of its
 * own, so a terminal's keys reach only this command. */
#pragma once

#include "target/process_stat.h"

#include <signal.h>

enum {
    GRACE_SECONDS = 3, /* between SIGTERM and SIGKILL */
    TAIL_ROOM = 1024,
};

/* The end of what was written to a stream. */
typedef struct tail {
    size_t length;
    char bytes[TAIL_ROOM];
} tail;

/* Shared memory that the keeper writes. Read the first part once `has_ended` is set, and the rest
 * once the keeper has gone. */
typedef struct job_record {
    _Atomic bool has_ended;            /* the command's first process */
    int pid, status;                   /* of that process, from wait */
    char last_name[PROCESS_NAME_ROOM]; /* that it had */
    int exec_error;                    /* or zero */

    bool is_complete;    /* the keeper did all of its work */
    int crash;           /* the status of an orphan that SIGSEGV or the like ended, or zero */
    bool was_stopped;    /* some of the tree was still there, and got SIGTERM */
    bool was_killed;     /* SIGTERM was not enough */
    bool has_survivors;  /* that this user may not signal */
    double wall_seconds; /* until the last process ended that was not told to */
    double cpu_seconds;
    size_t largest_peak; /* the resident bytes of any one process */
    tail output, errors;
} job_record;

typedef struct job {
    int keeper;   /* the tree is its descendants */
    int lifeline; /* a pipe that ends with the keeper */
    job_record *record;
} job;

/* The command gets the present environment. Closes `input`, which becomes its standard input. */
job job_start(char *const *command, int input);

/* Returns whether the whole tree has ended. A signal cuts the wait short. */
bool job_await(const job *j, int milliseconds);

/* Stops whatever is left of the tree, and waits for that. */
job_record job_finish(job *j);

/* ---- keeper.c ---- */

/* Tells a keeper to stop its tree. No program sends this to its process group. */
#define STOP_SIGNAL SIGRTMAX

/* All signals must be blocked. The command gets `mask`. */
_Noreturn void keeper_run(char *const *command, int input, const sigset_t *mask, job_record *r);
