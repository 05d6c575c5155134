/* A picture of memory. It is painted in address order, under whatever locks that takes, into a
 * bounded number of cells; and is printed afterwards, with none held.
 *
 * A panel is an arena or the like. Its regions follow one another with the gaps left out. */
#pragma once

#include "text/text.h"

enum { PICTURE_COLUMNS = 128, SLAB_SHADES = 4 };

typedef enum paint {
    PAINT_LIVE,
    PAINT_SLAB, /* the fullest; the other shades follow */
    PAINT_WAITING = PAINT_SLAB + SLAB_SHADES,
    PAINT_FREE,
    PAINT_RELEASED,
    PAINT_OVERHEAD,
    PAINTS
} paint;

typedef struct picture_cell {
    const char *start;
    bool starts_region;
    size_t bytes[PAINTS];
} picture_cell;

typedef struct picture_panel {
    char title[32];
    size_t first_cell, cell_count;
} picture_panel;

typedef struct picture {
    size_t cell_size;
    size_t cell_room, cell_count, panel_count;
    picture_cell *cells;
    picture_panel *panels;
    const char *cursor; /* the next address to paint */
    size_t left_in_cell;
    bool region_is_new;
    span memory;
    const char *program; /* with `pid`, whose memory it is: at first this process's */
    int pid;
    text totals, remark; /* each is one line for the reader or none, and is never flushed */
} picture;

/* For about `bytes` in at most so many panels. Returns NULL if there is no memory for it. */
picture *picture_create(size_t bytes, size_t panels);
void picture_destroy(picture *p);

/* The number follows the title, unless it is negative. */
void picture_begin_panel(picture *p, const char *title, int number);
void picture_begin_region(picture *p, const void *start);

/* The shade of a slab that has so many of its slots out. */
paint picture_slab_paint(size_t slots_out, size_t slots);

/* Paints from the cursor up to `end`, if that is further on. */
void picture_paint(picture *p, const void *end, paint with);

/* Prints an SVG document (picture_svg.c). `heap_name` is NULL for the process's own heap. */
void picture_print(const picture *p, text *t, const char *heap_name);
