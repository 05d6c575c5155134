/* One run. */
#pragma once

#include "compare/proof.h"

/* The strings are new. It counts if neither `failure` nor the objection has a reason. */
typedef struct outcome {
    figures figures;
    char *failure, *output;
    objection objection;
} outcome;

/* Ends the command if the program cannot be started. After an interruption, the outcome means
 * nothing. In any case no process is left. */
outcome run_once(comparison *c, const allocator *a);

/* ---- For the two kinds of run ---- */

typedef struct run {
    comparison *comparison;
    job job;
    tree tree;
    outcome outcome;
} run;

/* Takes two new strings. Only the first failure is kept. `output` is NULL for the program's own. */
void run_fail(run *r, char *reason, char *output);

/* Waits until `awaited` ends or a sample is due, and takes one. Returns false instead if the wait
 * is over: `awaited` or the run has ended, the program has failed, or there was an interruption. */
bool run_watch(run *r, const job *awaited);

/* Watches for so long. Returns false if the wait was over before that. */
bool run_watch_for(run *r, double seconds);

/* The same, and sets whether the tree used next to no CPU time. */
bool run_watch_if_idle(run *r, double seconds, bool *was_idle);

/* ---- server.c ---- */

/* Takes a server from its start to the moment at which it can be stopped. */
void server_put_under_load(run *r);
