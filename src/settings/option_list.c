/* Splitting a list of settings into keys and values.
 *
 * A colon may stand for = (arenas:2), separate two settings (limit=1G:arenas=2) or be part of a
 * file's name (profile=12:30.heap), so the splitting has to know the keys. A file's name may hold
 * nearly anything, and ends only where something else clearly begins. */
#include "settings/options.h"

#define LIST_BLANKS " \t\r"
#define LIST_SEPARATORS ",;\n"
#define LIST_EQUALS "=:"

/* ---- Looking ahead ---- */

static word take_name(word *w) {
    word name = word_take_until(w, WORD_SPACES LIST_SEPARATORS LIST_EQUALS "#");
    word_skip(w, LIST_BLANKS);
    return word_trimmed(name);
}

static bool is_key(word name) {
    return option_find(name) || word_is(name, "help");
}

static bool starts_with_key(word w) {
    return is_key(take_name(&w));
}

/* Whether any name, known or not, comes next, and then one of `signs`. */
static bool starts_with_pair(word w, const char *signs) {
    word_take_until(&w, WORD_SPACES LIST_SEPARATORS LIST_EQUALS);
    word_skip(&w, WORD_SPACES);
    return word_starts_with(w, signs);
}

/* "a.heap:leaks=1" and "a.heap # why" end after "a.heap". "a:stats" and "run #2" are names. */
static bool ends_file_name(word rest) {
    if (word_take_prefix(&rest, ":")) {
        word_skip(&rest, LIST_BLANKS);
        return starts_with_key(rest) && starts_with_pair(rest, "=");
    }
    if (!word_starts_with(rest, LIST_BLANKS)) return false;
    word_skip(&rest, LIST_BLANKS);
    if (starts_with_pair(rest, LIST_EQUALS)) return true;
    return word_take_prefix(&rest, "#") &&
           (rest.length == 0 || word_starts_with(rest, WORD_SPACES "#"));
}

/* A space alone ends nothing: "64 MB" is one value. */
static bool ends_plain_value(word rest) {
    if (!word_starts_with(rest, LIST_BLANKS)) return word_starts_with(rest, ":#");
    word_skip(&rest, LIST_BLANKS);
    word after = rest, name = take_name(&after);
    return is_key(name) || (starts_with_pair(rest, LIST_EQUALS) && !parse_is_unit(name));
}

/* ---- Taking ---- */

static void skip_to_key(word *list) {
    for (;;) {
        word_skip(list, WORD_SPACES WORD_QUOTES LIST_SEPARATORS ":");
        if (word_starts_with(*list, "#"))
            word_take_until(list, "\r\n");
        else if (!word_take_prefix(list, BYTE_ORDER_MARK))
            return;
    }
}

/* An unknown key keeps its spaces, so that a stray phrase costs one warning. */
static word take_key(word *list) {
    word rest = *list, name = take_name(&rest);
    if (!is_key(name) || !(starts_with_key(rest) || starts_with_pair(rest, "=")))
        return word_trimmed(word_take_until(list, LIST_SEPARATORS LIST_EQUALS "#"));
    *list = rest;
    return name;
}

/* Takes the sign that gives a key its value. The colon in "leaks:limit=1G" is not one. */
static bool take_equals(word *list, bool names_file) {
    if (word_take_prefix(list, "=")) return true;
    if (!word_take_prefix(list, ":")) return false;
    word_skip(list, " \t");
    return names_file || !(starts_with_key(*list) || starts_with_pair(*list, "="));
}

static word take_value(word *list, bool names_file) {
    word value = *list;
    word_skip(&value, " \t");
    if (word_starts_with(value, WORD_QUOTES)) {
        *list = value;
        char quote[] = {word_take(list, 1).start[0], '\0'};
        return word_trimmed(word_take_until(list, quote));
    }
    *list = value;
    word most = names_file ? word_take_until(&value, LIST_SEPARATORS)
                           : parse_take_value(&value, LIST_SEPARATORS);
    size_t length = 0;
    for (word ahead = *list; length < most.length; length++, word_take(&ahead, 1))
        if (names_file ? ends_file_name(ahead) : ends_plain_value(ahead)) break;
    return word_trimmed(word_take(list, length));
}

bool option_list_next(word *list, word *key, word *value) {
    skip_to_key(list);
    if (list->length == 0) return false;
    *key = take_key(list);
    const option *o = option_find(*key);
    bool names_file = o && o->type == OPTION_PATH;
    *value = take_equals(list, names_file) ? take_value(list, names_file) : (word){NULL, 0};
    return true;
}

const char *option_list_separator(const char *list) {
    word rest = word_of(list);
    word_take_until(&rest, "#");
    return rest.length > 0 ? "\n" : ",";
}
