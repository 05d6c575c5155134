/* Gives each different string a number, from zero. */
#pragma once

#include "base/base.h"

/* Starts zeroed. */
typedef struct numbering {
    void *tree;  /* for tsearch */
    char **keys; /* copies, by number */
    size_t count, room;
} numbering;

/* `is_new` may be NULL. */
size_t number_for(numbering *n, const char *key, bool *is_new);
void numbering_free(numbering *n);
