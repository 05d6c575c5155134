/* Saying how a job ended. Each string that is returned is new. */
#pragma once

#include "compare/job.h"

/* Whether a status from wait is that of SIGSEGV or the like. */
bool ending_is_crash(int status);

/* Such as "the server exited with status 1 under the load". The status is that of wait. */
char *ending_in_words(const char *who, int status, const char *when);

/* The last few lines, indented and made harmless, with no newline at the end. */
char *tail_last_lines(const tail *t);

/* The same for standard error, or for standard output if nothing went there. */
char *job_last_lines(const job_record *r);
