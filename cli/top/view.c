/* What `quarry top` shows: a title, three charts, the sizes that are growing, and the arenas. */
#include "text/format.h"
#include "top/top.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    LABEL_WIDTH = 28, /* columns to the left of a chart */
    CHART_ROWS_MAX = 6,
    LEVELS = 8,          /* of a bar, in one row */
    TREND_READINGS = 30, /* over which growth is measured */
};

static const reading *latest(const history *h) {
    return &h->readings[h->count - 1];
}

static const reading *trend_start(const history *h) {
    return &h->readings[excess(h->count - 1, TREND_READINGS)];
}

static size_t trend_seconds(const history *h) {
    return (latest(h)->taken_at - trend_start(h)->taken_at + 500) / 1000;
}

typedef struct rate_string {
    char string[sizeof(size_string) + sizeof "+/s"];
} rate_string;

/* Such as "+1.5 MiB/s". */
static rate_string readable_rate(const history *h, size_t before, size_t now) {
    size_t change = now > before ? now - before : before - now;
    size_t milliseconds = max_size(latest(h)->taken_at - trend_start(h)->taken_at, 1);
    rate_string rate;
    snprintf(rate.string, sizeof rate.string, "%c%s/s", now < before ? '-' : '+',
             readable_size(min_size(change, SIZE_MAX / 1000) * 1000 / milliseconds).string);
    return rate;
}

/* ---- The title ---- */

static void draw_title(screen *s, const target *t, const reading *now) {
    text name = {.fd = -1};
    print_escaped(&name, t->program, MARKUP_NONE);
    screen_style(s, STYLE_REVERSE);
    screen_print(s, "%.*s (pid %d) on Quarry %s%s   q quits", (int)name.length, name.buffer, t->pid,
                 target_heading(t).version, setting(SETTING_SAMPLING) ? ", sampling" : "");
    screen_end_line(s);

    screen_print(s, "resident %s   mapped %s   peak %s   threads %zu",
                 readable_size(now->resident).string, readable_size(now->total.mapped).string,
                 readable_size(now->total.peak).string, now->total.threads);
    if (setting(SETTING_LIMIT))
        screen_print(s, "   limit %s", readable_size(setting(SETTING_LIMIT)).string);
    screen_end_line(s);
}

/* ---- Charts: a column for each reading, from zero to the highest that is shown ---- */

typedef struct chart {
    const char *name;
    size_t offset; /* in quarry_stats */
    style color;
} chart;

static const chart charts[] = {
    {"live", offsetof(quarry_stats, live), STYLE_GREEN},
    {"cached", offsetof(quarry_stats, cached), STYLE_YELLOW},
    {"free resident", offsetof(quarry_stats, free_resident), STYLE_CYAN},
};

static size_t value_in(const reading *r, const chart *c) {
    return *(const size_t *)((const char *)&r->total + c->offset);
}

/* Rows count up from the bottom, where even zero leaves a mark. */
static void draw_bar_part(screen *s, double fraction, size_t row, size_t rows) {
    static const char *const blocks[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    size_t height = 1 + (size_t)(fraction * (double)(rows * LEVELS - 1));
    size_t level = min_size(excess(height, row * LEVELS), LEVELS);
    if (s->has_unicode)
        screen_print(s, "%s", blocks[level]);
    else
        screen_print(s, "%c", " __..::##"[level]);
}

static void draw_chart(screen *s, const history *h, const chart *c, size_t rows) {
    const reading *first = &h->readings[excess(h->count, excess(s->width, LABEL_WIDTH))];
    size_t now = value_in(latest(h), c), highest = 0;
    for (const reading *r = first; r <= latest(h); r++) highest = max_size(highest, value_in(r, c));

    for (size_t line = 0; line < rows; line++) {
        if (line == 0) screen_print(s, "%-13s %12s", c->name, readable_size(now).string);
        if (line == 1)
            screen_print(s, "%26s", readable_rate(h, value_in(trend_start(h), c), now).string);
        if (line == 2) screen_print(s, "%13s %12s", "at most", readable_size(highest).string);
        screen_print(s, "%*s", (int)excess(LABEL_WIDTH, s->column), "");
        screen_style(s, c->color);
        for (const reading *r = first; r <= latest(h); r++)
            draw_bar_part(s, (double)value_in(r, c) / (double)max_size(highest, 1), rows - 1 - line,
                          rows);
        screen_end_line(s);
    }
}

/* ---- Tables ---- */

typedef struct growth {
    size_t kind, bytes;
} growth;

static int by_most_bytes(const void *first, const void *second) {
    const growth *a = first, *b = second;
    return a->bytes != b->bytes ? (a->bytes < b->bytes ? 1 : -1) : (int)a->kind - (int)b->kind;
}

static void draw_growth(screen *s, const history *h, growth g) {
    size_t live = latest(h)->live_by_size[g.kind];
    if (g.kind < SLAB_CLASSES)
        screen_print(s, "%14zu bytes", class_size(g.kind + 1));
    else
        screen_print(s, "%20s", g.kind == SIZE_DIRECT ? "own mappings" : "other sizes");
    screen_print(s, " %12s %12s %14s", readable_size(live).string, readable_size(g.bytes).string,
                 readable_rate(h, live - g.bytes, live).string);
    screen_end_line(s);
}

static void draw_growing_sizes(screen *s, const history *h, size_t rows) {
    growth all[SIZE_KINDS];
    for (size_t i = 0; i < SIZE_KINDS; i++)
        all[i] = (growth){i, excess(latest(h)->live_by_size[i], trend_start(h)->live_by_size[i])};
    qsort(all, SIZE_KINDS, sizeof *all, by_most_bytes);

    screen_style(s, STYLE_REVERSE);
    screen_print(s, "%-20s %12s %7s%3zu s %14s", "growing sizes", "live", "in", trend_seconds(h),
                 "rate");
    screen_end_line(s);
    for (size_t i = 0; i < min_size(rows, SIZE_KINDS); i++) {
        if (i == 0 && !all[i].bytes) screen_print(s, "%20s", "none");
        if (all[i].bytes)
            draw_growth(s, h, all[i]);
        else
            screen_end_line(s);
    }
}

static void draw_arenas(screen *s) {
    screen_style(s, STYLE_REVERSE);
    screen_print(s, "%5s %8s %11s %14s %11s %11s %10s", "arena", "threads", "in use",
                 "free resident", "released", "locks", "waits");
    screen_end_line(s);
    for (unsigned n = 1; n <= arenas_in_use() && screen_rows_left(s); n++) {
        quarry_arena_stats a = stats_of_arena(arenas[n]).total;
        if (screen_rows_left(s) == 1 && n < arenas_in_use())
            screen_print(s, "and %u more", arenas_in_use() - n + 1);
        else
            screen_print(s, "%5u %8zu %11s %14s %11s %11zu %10zu", n - 1, a.threads,
                         readable_size(a.in_use).string, readable_size(a.free_resident).string,
                         readable_size(a.released).string, a.lock_acquisitions, a.lock_waits);
        screen_end_line(s);
    }
}

void view_draw(screen *s, const target *t, const history *h) {
    draw_title(s, t, latest(h));
    size_t chart_rows = min_size(max_size(s->height / 8, 1), CHART_ROWS_MAX);
    for (size_t i = 0; i < COUNT_OF(charts); i++) {
        if (chart_rows > 2) screen_end_line(s);
        draw_chart(s, h, &charts[i], chart_rows);
    }
    view_draw_labels(s, max_size(screen_rows_left(s) / 3, 1), latest(h)->total.live);
    draw_growing_sizes(s, h, max_size(excess(screen_rows_left(s), 2) / 2, 1));
    draw_arenas(s);
}
