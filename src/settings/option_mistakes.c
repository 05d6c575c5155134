/* Saying what is wrong with a setting, in the same words in the library and the launcher. */
#include "settings/options.h"

#include <string.h>

enum { QUOTED_MAX = 80 }; /* characters of someone's mistake that a message repeats */

/* Keeps the message to one short line, whatever was typed. */
static void print_quoted(text *t, word w) {
    text_print(t, "\"");
    for (size_t i = 0; i < min_size(w.length, QUOTED_MAX); i++)
        text_print(t, "%c", (unsigned char)w.start[i] < ' ' ? '?' : w.start[i]);
    text_print(t, "%s\"", w.length > QUOTED_MAX ? "..." : "");
}

bool option_print_unknown(text *t, word key) {
    const option *meant = option_suggest(key);
    text_print(t, "quarry: unknown setting ");
    print_quoted(t, key);
    if (meant) text_print(t, " (did you mean %s?)", meant->key);
    return meant;
}

void option_print_bad_value(text *t, const char *name, word value) {
    text_print(t, "quarry: %s: bad value ", name);
    print_quoted(t, value);
    if (value.length > 0 && memchr(value.start, ',', value.length))
        text_print(t, " (a number has no commas)");
}

void option_warn_of_key(word key) {
    text t = {.fd = STANDARD_ERROR};
    if (option_print_unknown(&t, key)) {
        text_print(&t, " ignored; use help for a list\n");
    } else {
        text_print(&t, " ignored; use");
        for (size_t i = 0; i < OPTION_ROWS; i++) text_print(&t, " %s,", options[i].key);
        text_print(&t, " or help\n");
    }
    text_flush(&t);
}

void option_warn_of_value(const char *name, const option *o, word value) {
    text t = {.fd = STANDARD_ERROR};
    option_print_bad_value(&t, name, value);
    text_print(&t, " ignored; use ");
    option_print_allowed(&t, o);
    text_print(&t, "\n");
    text_flush(&t);
}
