/* A row for each allocator, and for each metric a median, its spread, its ratio to the C library's
 * and the verdict on that. */
#include "compare/report.h"

#include "compare/statistics.h"
#include "support/fail.h"
#include "text/format.h"

#include <stdlib.h>

const char *const metric_names[METRICS] = {"wall time", "CPU time", "peak memory", "memory left"};

enum { MEDIAN, SPREAD, RATIO, VERDICT, PARTS };

typedef struct cell {
    char *parts[PARTS];
} cell;

typedef struct layout {
    size_t name, parts[METRICS][PARTS]; /* the widest of each */
    size_t parts_per_line;
} layout;

/* ---- Cells ---- */

static char *readable_seconds(double seconds) {
    double shown = seconds < 0.9995 ? seconds * 1000 : seconds;
    int decimals = shown < 9.995 ? 2 : shown < 99.95 ? 1 : 0;
    return string_from("%.*f %s", decimals, shown, seconds < 0.9995 ? "ms" : "s");
}

static char *readable_figure(double figure, metric m) {
    return m < PEAK_BYTES ? readable_seconds(figure)
                          : string_from("%s", readable_size((size_t)figure).string);
}

/* A part that does not apply is NULL. */
static cell cell_of(const comparison *c, const allocator *a, metric m) {
    cell made = {0};
    if (a->run_count == 0) return made;
    const allocator *baseline = &c->allocators[BASELINE];
    summary s = summarize(a, m);
    made.parts[MEDIAN] = readable_figure(s.median, m);
    if (a->run_count > 1) made.parts[SPREAD] = string_from("±%.0f%%", 100 * s.spread);
    if (a == baseline || baseline->run_count == 0) return made;
    made.parts[RATIO] = string_from("%.2fx", ratio_of(a, baseline, m));
    const char *word = verdict_word(judge(a, baseline, m));
    if (word) made.parts[VERDICT] = string_from("%s", word);
    return made;
}

static void cell_free(cell c) {
    for (size_t i = 0; i < PARTS; i++) free(c.parts[i]);
}

/* ---- Columns ---- */

/* In characters of UTF-8. */
static size_t width_of(const char *string) {
    size_t width = 0;
    for (; string && *string; string++) width += (*string & 0xC0) != 0x80;
    return width;
}

static layout measure(const comparison *c) {
    layout l = {.parts_per_line = PARTS};
    for (const allocator *a = c->allocators; a < c->allocators + c->count; a++) {
        l.name = max_size(l.name, width_of(a->name));
        for (metric m = 0; m < comparison_metrics(c); m++) {
            cell made = cell_of(c, a, m);
            for (size_t i = 0; i < PARTS; i++)
                l.parts[m][i] = max_size(l.parts[m][i], width_of(made.parts[i]));
            cell_free(made);
        }
    }
    return l;
}

/* A line on which spaces are owed until something follows them. */
typedef struct line {
    text *out;
    size_t written, column;
} line;

/* Writes a string at the left or the right of a field, and moves past that. */
static void put(line *l, const char *string, size_t field, bool is_left) {
    size_t width = width_of(string), start = l->column + (is_left ? 0 : excess(field, width));
    if (width) {
        for (; l->written < start; l->written++) text_print(l->out, " ");
        print_escaped(l->out, string, MARKUP_NONE);
        l->written += width;
    }
    l->column += field;
}

enum { GAP = 3 }; /* before each metric */

/* Of a cell's parts from `first` up to `end`. */
static size_t parts_width(const size_t widths[PARTS], size_t first, size_t end) {
    size_t width = 0;
    for (size_t i = first; i < end; i++) width += widths[i] + (i > first && widths[i]);
    return width;
}

static size_t metric_width(const layout *widths, metric m) {
    size_t width = width_of(metric_names[m]);
    for (size_t first = 0; first < PARTS; first += widths->parts_per_line)
        width =
            max_size(width, parts_width(widths->parts[m], first, first + widths->parts_per_line));
    return width;
}

static size_t table_width(const comparison *c, const layout *widths) {
    size_t width = widths->name;
    for (metric m = 0; m < comparison_metrics(c); m++) width += GAP + metric_width(widths, m);
    return width;
}

/* ---- Lines ---- */

static void print_heading(text *out, const comparison *c, const layout *widths) {
    line l = {.out = out, .column = widths->name};
    for (metric m = 0; m < comparison_metrics(c); m++) {
        l.column += GAP;
        put(&l, metric_names[m], metric_width(widths, m), true);
    }
    text_print(out, "\n");
}

/* The line of a row that starts with this part of each cell, unless it would be empty. */
static void print_line(text *out, const comparison *c, const allocator *a, const layout *widths,
                       size_t first) {
    line l = {.out = out};
    put(&l, first == MEDIAN ? a->name : NULL, widths->name, true);
    for (metric m = 0; m < comparison_metrics(c); m++) {
        size_t start = l.column += GAP;
        if (first == MEDIAN && m == 0 && a->run_count == 0)
            put(&l, a->failure_count ? "failed" : "not run", 0, true);
        cell made = cell_of(c, a, m);
        for (size_t i = first; i < first + widths->parts_per_line; i++) {
            put(&l, made.parts[i], widths->parts[m][i], i == VERDICT);
            l.column += widths->parts[m][i] > 0;
        }
        cell_free(made);
        l.column = start + metric_width(widths, m);
    }
    if (l.written) text_print(out, "\n");
}

void report_table(text *out, const comparison *c, size_t columns) {
    layout widths = measure(c);
    if (table_width(c, &widths) > columns) widths.parts_per_line = PARTS / 2;
    print_heading(out, c, &widths);
    for (size_t i = 0; i < c->count; i++)
        for (size_t first = 0; first < PARTS; first += widths.parts_per_line)
            print_line(out, c, &c->allocators[i], &widths, first);
}
