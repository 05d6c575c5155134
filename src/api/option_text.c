/* Settings as text: reading them from the environment, and explaining them. */
#include "api/options.h"

#include <string.h>

enum { QUOTED_MAX = 80 }; /* characters of someone's mistake that a warning repeats */

static void print_size(text *t, size_t size) {
    static const char *const units[] = {"", "K", "M", "G", "T"};
    size_t unit = 0;
    for (; size && size % KIB == 0 && unit < COUNT_OF(units) - 1; unit++) size /= KIB;
    text_print(t, "%zu%s", size, units[unit]);
}

static void print_value(text *t, const option *o) {
    size_t value = setting((setting_id)(o - options));
    if (o->type == OPTION_SIZE)
        print_size(t, value);
    else if (o->type == OPTION_SWITCH)
        text_print(t, "%s", value ? "on" : "off");
    else
        text_print(t, "%zu", value);
}

static void print_allowed(text *t, const option *o) {
    if (o->type == OPTION_SWITCH) text_print(t, "on or off");
    if (o->type == OPTION_COUNT) text_print(t, "a number from %zu to %zu", o->least, o->most);
    if (o->type == OPTION_SIZE) text_print(t, "a size such as 512K or 64M");
    if (o->type == OPTION_SIZE && o->least) {
        text_print(t, ", at least ");
        print_size(t, o->least);
    }
}

void options_print_help(text *t) {
    text_print(t, "Quarry's settings, for QUARRY_OPTIONS=\"key=value,key=value\":\n");
    for (const option *o = options; o < options + OPTION_ROWS; o++) {
        text_print(t, "  %s=", o->key);
        print_value(t, o);
        text_print(t, " (");
        print_allowed(t, o);
        text_print(t, ")\n      %s\n", o->help);
    }
}

/* Keeps the warning to one short line, whatever was typed. */
static void print_quoted(text *t, word w) {
    text_print(t, "\"");
    for (size_t i = 0; i < min_size(w.length, QUOTED_MAX); i++)
        text_print(t, "%c", (unsigned char)w.start[i] < ' ' ? '?' : w.start[i]);
    text_print(t, "%s\"", w.length > QUOTED_MAX ? "..." : "");
}

static void warn_of_key(word key) {
    text t = {.fd = STANDARD_ERROR};
    text_print(&t, "quarry: unknown setting ");
    print_quoted(&t, key);
    text_print(&t, " ignored; use");
    for (const option *o = options; o < options + OPTION_ROWS; o++) text_print(&t, " %s,", o->key);
    text_print(&t, " or help\n");
    text_flush(&t);
}

static void warn_of_value(const char *name, const option *o, word value) {
    text t = {.fd = STANDARD_ERROR};
    text_print(&t, "quarry: %s: bad value ", name);
    print_quoted(&t, value);
    text_print(&t, " ignored; use ");
    print_allowed(&t, o);
    text_print(&t, "\n");
    text_flush(&t);
}

static void read_pair(word key, word value) {
    const option *o = option_find(key);
    size_t parsed = true; /* a bare switch is turned on */
    if (!o)
        warn_of_key(key);
    else if (value.start ? option_parse(o, value, &parsed) : o->type == OPTION_SWITCH)
        option_choose((setting_id)(o - options), parsed);
    else
        warn_of_value(o->key, o, value);
}

void options_read_list(const char *list) {
    bool help = false;
    for (word rest = word_from(list), key, value; words_next_pair(&rest, &key, &value);) {
        if (word_is(key, "help"))
            help = true;
        else
            read_pair(key, value);
    }
    if (!help) return;
    text t = {.fd = STANDARD_ERROR};
    options_print_help(&t);
    text_flush(&t);
}

/* getenv may have been replaced with one that allocates. */
static const char *find_variable(char **environment, const char *name) {
    size_t length = strlen(name);
    for (; *environment; environment++)
        if (strncmp(*environment, name, length) == 0 && (*environment)[length] == '=')
            return *environment + length + 1;
    return NULL;
}

/* These were written for glibc, whose ranges are wider, and where -1 is the usual way to say never.
 */
static void read_glibc_variable(const option *o, word value) {
    setting_id id = (setting_id)(o - options);
    size_t parsed = SIZE_MAX;
    if (!word_is(value, "-1") && !word_to_size(value, &parsed))
        warn_of_value(o->glibc_variable, o, value);
    else if (parsed >= o->least)
        option_choose(id, id == SETTING_PERTURB ? (uint8_t)parsed : parsed);
}

void options_read_environment(char **environment) {
    for (const option *o = options; o < options + OPTION_ROWS; o++) {
        const char *value =
            o->glibc_variable ? find_variable(environment, o->glibc_variable) : NULL;
        if (value && *value) read_glibc_variable(o, word_from(value));
    }
    const char *list = find_variable(environment, "QUARRY_OPTIONS");
    if (list) options_read_list(list);
}
