#include "support/require.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void require_fail(const char *file, int line, const char *format, ...) {
    char reason[2048], message[sizeof reason + 512];
    va_list arguments;
    va_start(arguments, format);
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): misfires when given several files */
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    snprintf(message, sizeof message, "%s:%d: %s\n", file, line, reason);
    ssize_t written = write(STDERR_FILENO, message, strlen(message));
    (void)written; /* the status tells of the failure in any case */
    _exit(1);
}
