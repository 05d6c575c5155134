/* The names that mallctl knows, and what each does. */
#pragma once

#include "base/base.h"

/* One call, as a control sees it. Every value fits a word: a number, a flag or a pointer. */
typedef struct control_call {
    size_t arena, bin; /* the numbers in the name; the arena is ALL_ARENAS if there is none */
    size_t detail;     /* the control's own */
    bool has_input;
    size_t input;
} control_call;

/* A control with a size can be read if it has `read`, and written if it has `write`. One with no
 * `read` is a command, which runs with or without input. */
typedef struct control {
    /* A part in angle brackets stands for a number:
     *   <arena>  any arena that there could be, or all    <all>  all arenas together
     *   <used>   an arena that is in use, or all          <bin>  a size class that has slabs */
    const char *name;
    size_t size;
    size_t (*read)(const control_call *call);
    int (*write)(const control_call *call); /* returns zero or an error number */
    size_t detail;
} control;

INTERNAL const control controls[];
INTERNAL const size_t control_count;

/* "arenas.narenas". As an index, it is the old way to say ALL_ARENAS. */
size_t controls_arena_limit(void);
