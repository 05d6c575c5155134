#include "settings/parse.h"

#include <string.h>

#define MILLION ((size_t)1000000)

bool parse_switch(word w, size_t *value) {
    static const char *const names[] = {"0",  "1",   "off", "on", "false",    "true",
                                        "no", "yes", "n",   "y",  "disabled", "enabled"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (word_is(w, names[i])) {
            *value = i % 2;
            return true;
        }
    return false;
}

static unsigned digit_value(char c) {
    int letter = word_fold(c);
    if (letter >= 'a' && letter <= 'f') return (unsigned)(letter - 'a' + 10);
    return c >= '0' && c <= '9' ? (unsigned)(c - '0') : 16;
}

/* Returns false if there are no digits, or too many. */
static bool take_digits(word *w, unsigned base, size_t *value) {
    size_t length = w->length;
    for (*value = 0; w->length > 0 && digit_value(w->start[0]) < base; word_take(w, 1))
        if (__builtin_mul_overflow(*value, base, value) ||
            __builtin_add_overflow(*value, digit_value(w->start[0]), value))
            return false;
    return w->length < length;
}

static bool take_number(word *w, size_t *value) {
    return take_digits(w, word_take_prefix(w, "0x") ? 16 : 10, value);
}

bool parse_count(word w, size_t *value) {
    return take_number(&w, value) && w.length == 0;
}

bool parse_octal(word w, size_t *value) {
    return word_take_prefix(&w, "0") && take_digits(&w, 8, value) && w.length == 0;
}

/* Takes a point and the digits after it, as millionths. */
static size_t take_fraction(word *w) {
    size_t millionths = 0;
    if (w->length < 2 || w->start[0] != '.' || digit_value(w->start[1]) > 9) return 0;
    word_take(w, 1);
    for (size_t place = MILLION / 10; w->length > 0 && digit_value(w->start[0]) <= 9; place /= 10)
        millionths += place * digit_value(word_take(w, 1).start[0]);
    return millionths;
}

/* Returns zero if this is no unit. */
static size_t unit_of(word w) {
    static const char prefixes[] = "kmgt";
    if (w.length == 0 || word_is(w, "b") || word_is(w, "bytes")) return 1;
    const char *prefix =
        memchr(prefixes, word_fold(word_take(&w, 1).start[0]), sizeof prefixes - 1);
    bool known =
        prefix && (w.length == 0 || word_is(w, "b") || word_is(w, "i") || word_is(w, "ib"));
    return known ? KIB << 10 * (prefix - prefixes) : 0;
}

bool parse_is_unit(word w) {
    return w.length > 0 && (unit_of(w) || word_is(w, "%"));
}

bool parse_size(word w, size_t *value) {
    if (!take_number(&w, value)) return false;
    size_t millionths = take_fraction(&w), unit = unit_of(word_trimmed(w));
    return unit > (millionths > 0) && !__builtin_mul_overflow(*value, unit, value) &&
           !__builtin_add_overflow(*value, millionths * unit / MILLION, value);
}

static bool is_within_number(word before, word rest) {
    if (before.length == 0 || digit_value(before.start[before.length - 1]) > 9) return false;
    if (!word_take_prefix(&rest, ",")) return false;
    word_skip(&rest, " ");
    return rest.length > 0 && digit_value(rest.start[0]) <= 9;
}

word parse_take_value(word *w, const char *set) {
    word rest = *w;
    for (word piece; piece = word_take_until(&rest, set), is_within_number(piece, rest);)
        word_take(&rest, 1);
    return word_take(w, w->length - rest.length);
}

bool parse_percentage(word w, size_t whole, size_t *value) {
    const size_t all = 100 * MILLION;
    size_t percent;
    if (!take_digits(&w, 10, &percent) || percent > 100) return false;
    size_t share = percent * MILLION + take_fraction(&w);
    if (share > all || !word_is(word_trimmed(w), "%")) return false;
    *value = whole / all * share + whole % all * share / all; /* in two parts, not to overflow */
    return true;
}
