/* The table of settings, and the ways in which they are set. */
#pragma once

#include "os/limits.h"
#include "os/lock.h"
#include "settings/path.h"
#include "settings/settings.h"
#include "text/text.h"

typedef enum option_type {
    OPTION_COUNT,
    OPTION_SIZE,
    OPTION_SWITCH,
    OPTION_FORMAT,
    OPTION_SIGNAL,
    OPTION_PATH,
    OPTION_GUARD,
    OPTION_HUGE_PAGES,
} option_type;

/* What the words for "nothing" and "no end" make of a size. A number always means itself. */
typedef enum size_kind {
    NOT_A_SIZE,
    SIZE_AMOUNT,    /* off is 0 */
    SIZE_BUDGET,    /* off is 0, and unlimited is the most */
    SIZE_THRESHOLD, /* off, unlimited and -1 are the most, which nothing reaches */
    SIZE_CAP,       /* off and unlimited are 0, for no cap; it may be a percentage of memory */
} size_kind;

enum { FORMAT_OFF, FORMAT_TEXT, FORMAT_JSON };
enum { GUARD_OFF, GUARD_ON, GUARD_SANDBOXED };

typedef struct option {
    const char *key;
    option_type type;
    size_kind kind;
    size_t least, most; /* a size may also be zero */
    size_t usual;       /* the default, where it does not depend on the host */
    const char *help;
} option;

/* ---- option_table.c ---- */

/* One for each setting that people can choose, indexed by setting_id. */
enum { OPTION_ROWS = SETTING_PROFILE_PEAK + 1 };
INTERNAL const option options[OPTION_ROWS];

/* Returns the row, or NULL. */
const option *option_find(word key);

/* Returns false if the option cannot have this value. A bare key turns something on. `memory` is
 * the bytes that 100% stands for, or zero if that is unknown. */
bool option_parse(const option *o, word value, size_t memory, size_t *result);

void option_print_value(text *t, const option *o, size_t value);
void option_print_allowed(text *t, const option *o);

/* ---- option_list.c ---- */

/* Takes the next `key=value` or bare `key` off a list. A bare key's value starts at NULL.
 * Returns false at the end. */
bool option_list_next(word *list, word *key, word *value);

/* What to put after a list before adding to it: a comment at its end would swallow a comma. */
const char *option_list_separator(const char *list);

/* ---- option_suggest.c ---- */

/* The setting that an unknown key most likely stands for, or NULL. */
const option *option_suggest(word key);

/* ---- option_mistakes.c ---- */

/* These begin a message. The first returns whether it suggested a key. */
bool option_print_unknown(text *t, word key);
void option_print_bad_value(text *t, const char *name, word value);

/* These write one line to standard error. */
void option_warn_of_key(word key);
void option_warn_of_value(const char *name, const option *o, word value);

/* ---- options.c ---- */

/* Makes a change and all that follows from it one step. */
INTERNAL lock options_lock;

INTERNAL host_limits options_host;

void options_start(host_limits limits, bool use_break);

/* Stores a value, brought into range. options_apply makes what exists already follow it. */
void option_choose(setting_id id, size_t value);

/* The same from text. Returns false, with nothing changed, if the option cannot have the value. */
bool option_choose_word(const option *o, word value);

/* Samples at least this densely whatever the settings say; zero stops that. No chosen setting
 * changes. */
void options_force_sampling(size_t mean);

/* ---- option_files.c: the settings that name files ---- */

enum { FILE_SETTINGS = SETTING_PROFILE - SETTING_REPORT_FILE + 1 };
INTERNAL pathname file_patterns[FILE_SETTINGS]; /* under options_lock */

/* Keeps a pattern, anchored in the current directory. Returns false if it is too long. */
bool option_keep_file(setting_id id, word pattern);

/* The name of this process's file. `name` must be zeroed. */
void option_get_file(setting_id id, pathname *name);

/* Rewrites QUARRY_OPTIONS, so that the programs that this one starts know whose the files are. */
void option_export_files(char **variable);

/* ---- option_glibc.c ---- */

/* Reads the MALLOC_* variables, then GLIBC_TUNABLES. */
void options_read_glibc(char **environment);

/* ---- option_text.c ---- */

/* Reads glibc's variables, then QUARRY_OPTIONS. Warns of each mistake, and goes on. */
void options_read_environment(char **environment);
void options_read_list(const char *list);

void options_print_help(text *t);

/* The settings in force: a list for people, or the members of a JSON object. */
void options_print_list(text *t);
void options_print_json(text *t);
