#include "text/text.h"

#include "os/file.h"

#include <errno.h>
#include <string.h>

void text_flush(text *t) {
    if (t->is_bounded && t->length > t->room && !t->error) t->error = EFBIG;
    t->room = excess(t->room, t->length);
    if (!t->error) t->error = -file_write(t->fd, t->buffer, t->length);
    t->length = 0;
}

void text_append(text *t, const char *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (t->length == sizeof t->buffer) text_flush(t);
        t->buffer[t->length++] = bytes[i];
    }
}

void text_append_file(text *t, const char *name) {
    int fd = file_open(name);
    if (fd < 0) return;
    char piece[sizeof t->buffer];
    for (size_t size; (size = file_read(fd, piece, sizeof piece));) text_append(t, piece, size);
    file_close(fd);
}

/* What stands between a % and its letter. */
typedef struct field {
    bool left;
    char fill;
    size_t width, precision;
} field;

static void append_field(text *t, field f, const char *bytes, size_t count) {
    if (f.left) text_append(t, bytes, count);
    for (size_t i = count; i < f.width; i++) text_append(t, &f.fill, 1);
    if (!f.left) text_append(t, bytes, count);
}

static void append_number(text *t, field f, const char *prefix, uint64_t number, unsigned base) {
    char digits[24], *end = digits + sizeof digits, *start = end;
    do *--start = "0123456789abcdef"[number % base];
    while (number /= base);
    for (size_t i = strlen(prefix); i > 0; i--) *--start = prefix[i - 1];
    append_field(t, f, start, (size_t)(end - start));
}

static const char *read_field(const char *format, field *f, va_list *arguments) {
    *f = (field){.left = *format == '-', .fill = *format == '0' ? '0' : ' ', .precision = SIZE_MAX};
    if (f->left) format++;
    while (*format >= '0' && *format <= '9') f->width = f->width * 10 + (size_t)(*format++ - '0');
    if (*format == '.') {
        f->precision = (size_t)va_arg(*arguments, int);
        format += 2;
    }
    return *format == 'z' ? format + 1 : format;
}

static void append_argument(text *t, field f, char letter, va_list *arguments) {
    if (letter == 's') {
        const char *string = va_arg(*arguments, const char *);
        append_field(t, f, string, strnlen(string, f.precision));
    } else if (letter == 'd') {
        int64_t number = va_arg(*arguments, int);
        append_number(t, f, number < 0 ? "-" : "", (uint64_t)(number < 0 ? -number : number), 10);
    } else if (letter == 'u' || letter == 'x') {
        append_number(t, f, "", va_arg(*arguments, size_t), letter == 'u' ? 10 : 16);
    } else if (letter == 'p') {
        append_number(t, f, "0x", (uintptr_t)va_arg(*arguments, void *), 16);
    } else {
        char character = (char)(letter == 'c' ? va_arg(*arguments, int) : letter);
        append_field(t, f, &character, 1);
    }
}

void text_vprint(text *t, const char *format, va_list arguments) {
    va_list rest;
    va_copy(rest, arguments);
    for (; *format; format++) {
        if (*format == '%') {
            field f;
            format = read_field(format + 1, &f, &rest);
            append_argument(t, f, *format, &rest);
        } else {
            text_append(t, format, 1);
        }
    }
    va_end(rest);
}

void text_print(text *t, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_vprint(t, format, arguments);
    va_end(arguments);
}

void text_warn(const char *format, ...) {
    text t = {.fd = STANDARD_ERROR};
    va_list arguments;
    va_start(arguments, format);
    text_print(&t, "quarry: ");
    text_vprint(&t, format, arguments);
    text_print(&t, "\n");
    va_end(arguments);
    text_flush(&t);
}
