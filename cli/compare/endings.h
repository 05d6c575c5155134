/* Saying how a job ended. Each of these returns a new string. */
#pragma once

#include "compare/job.h"

/* Such as "the server exited with status 1 under the load". The status is that of wait. */
char *ending_in_words(const char *who, int status, const char *when);

/* The last few lines, indented and made harmless, with no newline at the end. */
char *tail_last_lines(const tail *t);

/* The same for standard error, or for standard output if nothing went there. */
char *job_last_lines(const job_record *r);
