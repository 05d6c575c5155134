/* The witness and its log, for one job. */
#pragma once

#include "compare/witness/testimony.h"

typedef struct witness_log {
    char *folder, *link, *file;
    int fd;
} witness_log;

/* Puts the witness in LD_PRELOAD. */
witness_log witness_log_open(void);

/* Returns false after the last one. */
bool witness_log_read(witness_log *log, testimony *t);

void witness_log_close(witness_log *log);
