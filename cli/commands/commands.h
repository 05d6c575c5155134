/* The commands that attach to a running process. */
#pragma once

#include <stdbool.h>

typedef enum stats_format { STATS_TEXT, STATS_JSON, STATS_PROMETHEUS } stats_format;

/* A command line that has been checked. */
typedef struct invocation {
    const char *subject; /* a process id or a core file, as it was typed */
    char **operands;     /* those after the subject, and then NULL */
    stats_format format;
    bool is_tree;         /* with the descendants */
    bool wants_all;       /* the samples that there are, rather than new ones */
    bool by_pinned;       /* what stacks are weighed by */
    const char *interval; /* between samples, as it was typed; or NULL */
    double seconds;       /* to sample for */
    double patience;      /* seconds for the target to take a request */
} invocation;

/* ---- arguments.c ---- */

typedef struct attach_command attach_command;

/* Returns NULL if there is none. */
const attach_command *attach_command_named(const char *name);

/* The first argument is the command's name. */
_Noreturn void attach_command_run(const attach_command *command, int count, char **arguments);

/* ---- One file for each. They return only on success. ---- */

void command_stats(const invocation *call);
void command_explain(const invocation *call);
void command_map(const invocation *call);
void command_top(const invocation *call);
void command_profile(const invocation *call);
void command_trim(const invocation *call);
void command_set(const invocation *call);
