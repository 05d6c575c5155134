/* Printing what a comparison found. */
#pragma once

#include "compare/comparison.h"
#include "text/text.h"

void report_print(const comparison *c, bool as_json);

/* As people call them, such as "wall time". */
extern const char *const metric_names[METRICS];

/* ---- report_table.c ---- */

/* If it would be wider than `columns`, each row takes two lines. */
void report_table(text *out, const comparison *c, size_t columns);

/* ---- report_words.c ---- */

/* Where Quarry wins, ties and loses, and what the figures rest on. */
void report_verdicts(text *out, const comparison *c);

/* The runs that failed, and the notes. */
void report_remarks(text *out, const comparison *c);

/* ---- report_json.c ---- */

void report_json(text *out, const comparison *c);
