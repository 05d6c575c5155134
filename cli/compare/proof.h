/* Deciding, from the witness's log and the processes that were seen, whose malloc served a run. */
#pragma once

#include "compare/comparison.h"
#include "compare/job.h"
#include "compare/tree.h"
#include "compare/witness_log.h"

/* The strings are new. Both are NULL if the allocator served the run. */
typedef struct objection {
    char *reason;
    char *library; /* another that served it, if there was one */
} objection;

/* A run is served if the processes on its allocator used most of the CPU time, and were more than a
 * wrapper. Then this adds their names to the comparison, and a note on the others. */
objection proof_examine(comparison *c, const allocator *a, witness_log *log, const tree *t,
                        const job_record *r);
