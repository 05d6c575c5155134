/* What reports have in common: sizes for people, and other people's strings made harmless. */
#pragma once

#include "text/text.h"

typedef struct size_string {
    char string[sizeof "1023.9 KiB"];
} size_string;

/* Such as "17 B" or "1.5 MiB". */
size_string readable_size(size_t bytes);

/* Of `whole`, to the nearest; zero if that is zero. */
size_t percent(size_t part, size_t whole);

/* The length of the printable UTF-8 character that starts here, or zero if none does. */
size_t printable_length(const unsigned char *s);

typedef enum markup { MARKUP_NONE, MARKUP_JSON, MARKUP_XML } markup;

/* Whatever the bytes, the result is UTF-8 on one line, and mere text within the markup. */
void print_escaped(text *t, const char *string, markup m);

/* Such as `python3 (pid 1234)`. */
void print_process(text *t, markup m);

const char *program_name(void);
