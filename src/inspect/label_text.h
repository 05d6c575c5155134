/* Labels in reports. The `quarry` command uses this too, on its copy of the table. */
#pragma once

#include "sampling/labels.h"
#include "text/text.h"

/* Copies the next label that holds anything, or returns false. `place` starts at zero. */
bool label_read_next(size_t *place, label_total *copy);

enum { LABELS_RANKED = 20 }; /* a screenful; JSON and Prometheus have them all */

typedef struct label_ranking {
    label_total largest[LABELS_RANKED];
    size_t ranked;
    size_t count, bytes; /* of all labels */
} label_ranking;

void label_rank(label_ranking *r);

/* Which control characters a format can carry as they are, or by an escape of its own. */
typedef enum label_controls { CONTROLS_NONE, CONTROLS_NEWLINE, CONTROLS_ALL } label_controls;

typedef struct label_spelling {
    char string[QUARRY_LABEL_MAX * (sizeof "\\xFF" - 1) + 1];
} label_spelling;

/* The name as UTF-8, with \xNN for a byte that is no part of a printable character. A backslash
 * before an x is spelt so too, and thus no two names are spelt alike. */
label_spelling label_spell(const char *name, label_controls kept);

/* A table of the largest, or nothing if there are none. */
void label_print_table(text *t);

/* The elements of an array. */
void label_print_json(text *t);
