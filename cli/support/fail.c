#include "support/fail.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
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

void *with_room(void *array, size_t count, size_t *room, size_t item_size) {
    if (count < *room) return array;
    *room = 2 * count + 16;
    void *grown = realloc(array, *room * item_size);
    if (!grown) fail("out of memory");
    return grown;
}

void flush_or_fail(text *t, const char *destination) {
    text_flush(t);
    if (t->error) fail("cannot write to %s: %s", destination, strerror(t->error));
}
