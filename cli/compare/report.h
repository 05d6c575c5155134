/* Printing what a comparison found. */
#pragma once

#include "compare/comparison.h"
#include "text/text.h"

/* As people call them, such as "wall time". */
extern const char *const metric_names[METRICS];

/* ---- report_table.c ---- */

void report_table(text *out, const comparison *c);

/* ---- report_words.c ---- */

/* Where Quarry wins, ties and loses, and what the figures rest on. */
void report_verdicts(text *out, const comparison *c);

/* The runs that failed, and the notes. */
void report_remarks(text *out, const comparison *c);

/* ---- report_json.c ---- */

void report_json(text *out, const comparison *c);
