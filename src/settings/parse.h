/* Reading values the way people type them. Nothing here knows which settings there are. */
#pragma once

#include "settings/word.h"

/* on, true, yes, 1 and their opposites. */
bool parse_switch(word w, size_t *value);

/* Decimal, or hexadecimal after 0x. */
bool parse_count(word w, size_t *value);

/* Octal, which must start with 0. */
bool parse_octal(word w, size_t *value);

/* A count, or a decimal fraction, with an optional binary unit: 64M, 64mb, 64 MiB, 1.5g. */
bool parse_size(word w, size_t *value);

/* Whether this may follow a number: MB, k, %. */
bool parse_is_unit(word w);

/* Takes up to the first character of `set` that is not a comma within a number. In 1,000 or 1,5M it
 * could group digits or mark a fraction, so no value has one; but the number must fail whole. */
word parse_take_value(word *w, const char *set);

/* A share of `whole`, up to all of it: 90%, 87.5 %. */
bool parse_percentage(word w, size_t whole, size_t *value);
