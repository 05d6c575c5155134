/* `quarry top`: its readings, how they are drawn, and the terminal. */
#pragma once

#include "target/target.h"

/* Live bytes are known by size: for each slab class, and for two kinds of larger block. */
enum { SIZE_IN_HEAP = SLAB_CLASSES, SIZE_DIRECT, SIZE_KINDS };

typedef struct reading {
    uint64_t taken_at; /* milliseconds */
    quarry_stats total;
    size_t resident;
    size_t live_by_size[SIZE_KINDS];
} reading;

enum { READINGS_MAX = 512, READING_EVERY_MS = 1000 };

/* Oldest first, and never empty once it is drawn. */
typedef struct history {
    size_t count;
    reading readings[READINGS_MAX];
} history;

/* A frame that is being drawn. What does not fit is left out. */
typedef struct screen {
    size_t width, height;
    size_t row, column;
    bool has_unicode;
    text out;
} screen;

/* ---- view.c ---- */

/* The arenas and the sizes of classes come from the mirror. */
void view_draw(screen *s, const target *t, const history *h);

/* ---- labels.c ---- */

/* A heading and at most so many rows, or nothing if there are no labels. */
void view_draw_labels(screen *s, size_t rows, size_t live);

/* ---- terminal.c ---- */

/* Takes the terminal over, and gives it back as it was. */
void terminal_enter(void);
void terminal_leave(void);

/* Waits so long, or until the screen needs drawing. Returns false if the user has had enough. */
bool terminal_wait(unsigned milliseconds);

screen screen_begin(void);
void screen_end(screen *s);

/* The text must be UTF-8 with no control characters. */
PRINTF_LIKE(2) void screen_print(screen *s, const char *format, ...);

typedef enum style {
    STYLE_PLAIN = 0,
    STYLE_REVERSE = 7,
    STYLE_GREEN = 32,
    STYLE_YELLOW = 33,
    STYLE_CYAN = 36
} style;
void screen_style(screen *s, style wanted);

/* Fills the rest of the line, in the style that it has. */
void screen_end_line(screen *s);

INLINE size_t screen_rows_left(const screen *s) {
    return excess(s->height, s->row);
}
