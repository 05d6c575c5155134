#include "support/fail.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static jmp_buf *on_failure; /* or NULL, outside an attempt */
static char *failure;

void finish(int status) {
    _exit(fflush(stdout) == 0 ? status : STATUS_FAILED);
}

void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (on_failure && vasprintf(&failure, format, arguments) >= 0) {
        va_end(arguments);
        longjmp(*on_failure, 1);
    }
    va_end(arguments);
    va_start(arguments, format);
    text t = {.fd = STANDARD_ERROR};
    text_print(&t, "quarry: ");
    text_vprint(&t, format, arguments);
    text_print(&t, "\n");
    text_flush(&t);
    va_end(arguments);
    finish(STATUS_FAILED);
}

char *attempt(void (*work)(void *context), void *context) {
    jmp_buf here, *outer = on_failure;
    on_failure = &here;
    if (setjmp(here) == 0) {
        work(context);
        failure = NULL;
    }
    on_failure = outer;
    return failure;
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
