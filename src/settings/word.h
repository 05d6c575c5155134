/* Parts of strings, and taking them apart without copying. */
#pragma once

#include "base/base.h"

#define WORD_SPACES " \t\r\n"
#define WORD_QUOTES "\"'"
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

typedef struct word {
    const char *start;
    size_t length;
} word;

/* The whole string. */
word word_of(const char *string);

/* Both leave out the spaces and quotes at either end. */
word word_from(const char *string);
word word_trimmed(word w);

/* The character as words compare it: in lower case, and with _ for -. */
int word_fold(char c);

bool word_is(word w, const char *name);
bool word_is_any(word w, const char *const *names, size_t count);

/* Whether the first character is one of those in `set`. */
bool word_starts_with(word w, const char *set);

/* These remove something from the front of `w`. */
word word_take(word *w, size_t length);
word word_take_until(word *w, const char *set);
bool word_take_prefix(word *w, const char *prefix);
void word_skip(word *w, const char *set);
