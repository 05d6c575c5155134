#include "launcher.h"

#include <stdio.h>
#include <unistd.h>

void finish(int status) {
    _exit(fflush(stdout) == 0 ? status : STATUS_FAILED);
}

void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text t = {.fd = STANDARD_ERROR};
    text_print(&t, "quarry: ");
    text_vprint(&t, format, arguments);
    text_print(&t, "\n");
    text_flush(&t);
    va_end(arguments);
    finish(STATUS_FAILED);
}

char *string_from(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *string;
    if (vasprintf(&string, format, arguments) < 0) fail("out of memory");
    va_end(arguments);
    return string;
}
