/* The table of settings, and the ways in which they are set. */
#pragma once

#include "api/words.h"
#include "arena/settings.h"
#include "os/host.h"
#include "os/lock.h"
#include "os/text.h"

typedef enum option_type { OPTION_COUNT, OPTION_SIZE, OPTION_SWITCH } option_type;

typedef struct option {
    const char *key;
    option_type type;
    size_t least, most; /* a size may also be zero */
    size_t usual;       /* the default, where it does not depend on the host */
    const char *glibc_variable;
    const char *help;
} option;

/* One for each setting that people can choose, indexed by setting_id. */
enum { OPTION_ROWS = SETTING_PERTURB + 1 };
INTERNAL const option options[OPTION_ROWS];

/* Makes a change and all that follows from it one step. */
INTERNAL lock options_lock;

void options_start(host_limits limits, bool use_break);

/* Returns the row, or NULL. */
const option *option_find(word key);

/* Returns false if the option cannot have this value. */
bool option_parse(const option *o, word value, size_t *result);

/* Stores a value, brought into range. options_apply makes what exists already follow it. */
void option_choose(setting_id id, size_t value);
void options_apply(void);

/* ---- option_text.c ---- */

/* Reads glibc's variables, then QUARRY_OPTIONS. Warns of each mistake, and goes on. */
void options_read_environment(char **environment);
void options_read_list(const char *list);

void options_print_help(text *t);
