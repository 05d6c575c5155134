/* Settings as text: reading them from the environment, and explaining them. */
#include "settings/options.h"

#include "settings/variable.h"
#include "text/format.h"

static NOINLINE void print_file(text *t, setting_id id, markup m) {
    pathname name = {0};
    option_get_file(id, &name);
    print_escaped(t, name.string, m);
}

static void print_value(text *t, const option *o, markup m) {
    setting_id id = (setting_id)(o - options);
    size_t value = setting(id);
    if (o->type == OPTION_PATH && value)
        print_file(t, id, m);
    else
        option_print_value(t, o, value);
}

void options_print_list(text *t) {
    enum { PER_LINE = 5 };
    for (const option *o = options; o < options + OPTION_ROWS; o++) {
        text_print(t, "%s%s=", (o - options) % PER_LINE ? " " : "\n  ", o->key);
        print_value(t, o, MARKUP_NONE);
    }
    text_print(t, "\n");
}

void options_print_json(text *t) {
    for (const option *o = options; o < options + OPTION_ROWS; o++) {
        size_t value = setting((setting_id)(o - options));
        text_print(t, "%s\"%s\":", o == options ? "" : ",", o->key);
        if (o->type == OPTION_SWITCH || o->type == OPTION_HUGE_PAGES) {
            text_print(t, "%s", value ? "true" : "false");
        } else if (o->type == OPTION_PATH && !value) {
            text_print(t, "null");
        } else if (o->type == OPTION_PATH || o->type == OPTION_FORMAT || o->type == OPTION_GUARD) {
            text_print(t, "\"");
            print_value(t, o, MARKUP_JSON);
            text_print(t, "\"");
        } else {
            text_print(t, "%zu", value);
        }
    }
    /* A member never changes its type, so the third value of huge_pages has one of its own. */
    bool always = setting(SETTING_HUGE_PAGES) == HUGE_PAGES_ALWAYS;
    text_print(t, ",\"huge_pages_always\":%s", always ? "true" : "false");
}

void options_print_help(text *t) {
    text_print(t, "Quarry's settings, for QUARRY_OPTIONS=\"key=value,key=value\":\n");
    for (const option *o = options; o < options + OPTION_ROWS; o++) {
        text_print(t, "  %s=", o->key);
        print_value(t, o, MARKUP_NONE);
        text_print(t, " (");
        option_print_allowed(t, o);
        text_print(t, ")\n      %s\n", o->help);
    }
}

static void read_pair(word key, word value) {
    const option *o = option_find(key);
    if (!o)
        option_warn_of_key(key);
    else if (!option_choose_word(o, value))
        option_warn_of_value(o->key, o, value);
}

void options_read_list(const char *list) {
    bool help = false;
    for (word rest = word_from(list), key, value; option_list_next(&rest, &key, &value);) {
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

void options_read_environment(char **environment) {
    options_read_glibc(environment);
    char **list = variable_find(environment, "QUARRY_OPTIONS");
    if (!list) return;
    options_read_list(variable_value(list));
    option_export_files(list);
}
