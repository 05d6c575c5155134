/* The heap profile, in the text format of gperftools that every pprof reads. */
#pragma once

#include "text/label_name.h"
#include "text/text.h"
#include "trace/unwinder.h"

typedef struct profile_counts {
    size_t live, live_bytes, ever, ever_bytes;
} profile_counts;

typedef struct profile_line {
    profile_counts counts;
    call_stack stack;
    label_name label;
} profile_line;

/* Returns zero, ENODATA if there has been no sampling for a profile, or ENOMEM. */
int profile_print(text *t);

/* The same inside an allocation. It gives EAGAIN if the call must take no lock (see lock_enter). */
int profile_print_in_call(text *t);

/* ---- profile_text.c ---- */

/* The format has no place for labels. So before the memory map there is a line such as
 *
 *     # label 3 tenant%207
 *
 * for each line of counts that has one. They count from 1, and the name is encoded as in a URL. */
#define PROFILE_LABEL_PREFIX "# label "

/* All of a profile but the process's memory map, which must follow. */
void profile_print_lines(text *t, size_t mean, const profile_line *lines, size_t count);
