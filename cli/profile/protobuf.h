/* Encoding protocol buffers, as far as a profile needs them. */
#pragma once

#include "text/text.h"

/* Starts zeroed. */
typedef struct message {
    char *bytes;
    size_t length, room;
} message;

/* A field that repeats is added once for each value. */
void message_add_number(message *m, unsigned field, uint64_t number);
void message_add_string(message *m, unsigned field, const char *string);

/* Frees `part`, and leaves it empty. */
void message_add_part(message *m, unsigned field, message *part);

/* ---- gzip.c ---- */

/* Compresses with zlib, or in a build without that with the gzip program. */
void gzip_write(text *out, const char *bytes, size_t length);
