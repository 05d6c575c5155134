/* The names that mallctl knows, and what each does. */
#pragma once

#include "base/base.h"

/* One call, as a control sees it. Every value fits a word: a number, a flag or a pointer. */
typedef struct control_call {
    size_t arena;      /* the number in the name, or ALL_ARENAS if there is none */
    size_t size_class; /* likewise, of a bin or an extent */
    size_t detail;     /* the control's own */
    bool has_input;
    size_t input;
    int *error; /* for a read that fails */
} control_call;

/* A control with a size can be read if it has `read`, and written if it has `write`. One with no
 * `read` is a command, which runs with or without input. */
typedef struct control {
    /* A part in angle brackets stands for a number:
     *   <all>    all arenas together, or one that was created    <bin>     see jemalloc/bins.h
     *   <used>   the same, or an arena that is in use            <extent>  likewise
     *   <arena>  the same, or any that there could be */
    const char *name;
    size_t size;
    size_t (*read)(const control_call *call);
    int (*write)(const control_call *call); /* returns zero or an error number */
    size_t detail;
} control;

INTERNAL const control controls[];
INTERNAL const size_t control_count;
