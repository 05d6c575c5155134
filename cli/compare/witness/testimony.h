/* What the witness writes when a program starts. The log is an array of these, and its name is the
 * name by which the witness was loaded, with LOG_ENDING after it. */
#pragma once

#include "target/process_stat.h"

#define LOG_ENDING ".log"

enum { TESTIMONY_PATH_ROOM = 480 }; /* a longer path is cut short */

typedef struct testimony {
    process_stat process;
    char program[TESTIMONY_PATH_ROOM];
    char library[TESTIMONY_PATH_ROOM]; /* that malloc is in; empty if it is in the program */
} testimony;
