/* Formatted output without stdio and without allocating. */
#pragma once

#include "os/file.h"

#include <stdarg.h>

#define PRINTF_LIKE(format_index) \
    __attribute__((format(printf, (format_index), (format_index) + 1)))

/* Text on its way to a file descriptor. Start with `text t = {.fd = ...}`; end with text_flush. */
typedef struct text {
    int fd;
    int error; /* of the first write that failed, or zero */
    bool is_bounded;
    size_t room; /* if it is bounded: a write of more than this fails with EFBIG */
    size_t length;
    char buffer[1024];
} text;

void text_append(text *t, const char *bytes, size_t count);

/* A file that cannot be read counts as empty. */
void text_append_file(text *t, const char *name);

/* Knows %s, %c, %d, %zu, %zx, %p and %%. A width may follow the %, after - or 0; %s takes .* */
PRINTF_LIKE(2) void text_print(text *t, const char *format, ...);
void text_vprint(text *t, const char *format, va_list arguments);

void text_flush(text *t);

/* Writes "quarry: ", the message and a newline to standard error, in one piece. */
PRINTF_LIKE(1) void text_warn(const char *format, ...);
