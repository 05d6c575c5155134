/* Ending the command, and helpers that end it if they fail. */
#pragma once

#include "text/text.h"

/* As for env and timeout, these stay clear of the statuses that programs use. */
enum { STATUS_FAILED = 125, STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127 };

/* Exits without running handlers: the launcher may be on Quarry itself, and has no reports. */
_Noreturn void finish(int status);

/* Writes one line to standard error, and exits with STATUS_FAILED. */
PRINTF_LIKE(1) _Noreturn void fail(const char *format, ...);

/* Returns NULL if the work succeeds. If it fails, the command goes on, and this returns the message
 * as a new string. */
char *attempt(void (*work)(void *context), void *context);

/* Returns a new string. */
PRINTF_LIKE(1) char *string_from(const char *format, ...);

/* Returns the array, grown if need be so that it has room for more than `count` items. */
void *with_room(void *array, size_t count, size_t *room, size_t item_size);

/* Flushes text, and fails if any of it could not be written. */
void flush_or_fail(text *t, const char *destination);
