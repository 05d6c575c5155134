#include "inspect/picture.h"

#include "os/memory.h"
#include "text/format.h"

#include <string.h>
#include <unistd.h>

enum {
    CELLS_WANTED = 64 * PICTURE_COLUMNS, /* at most: about a screen, and a megabyte of SVG */
    CELL_SIZE_MIN = 16,
};

picture *picture_create(size_t bytes, size_t panels) {
    size_t cells = 2 * CELLS_WANTED + panels; /* the heap may be growing meanwhile */
    size_t size = sizeof(picture) + cells * sizeof(picture_cell) + panels * sizeof(picture_panel);
    size = round_up(size, os_page_size);
    picture *p = os_map(NULL, size, os_page_size);
    if (!p) return NULL;

    p->memory = span_of(p, size);
    p->program = program_name();
    p->pid = (int)getpid();
    p->cells = (picture_cell *)(p + 1);
    p->panels = (picture_panel *)(p->cells + cells);
    p->cell_room = cells - panels;
    for (p->cell_size = CELL_SIZE_MIN; p->cell_size * CELLS_WANTED < bytes;) p->cell_size *= 2;
    return p;
}

void picture_destroy(picture *p) {
    os_discard(p->memory);
}

void picture_begin_panel(picture *p, const char *title, int number) {
    picture_panel *panel = &p->panels[p->panel_count++];
    text t = {0};
    text_print(&t, "%s", title);
    if (number >= 0) text_print(&t, " %d", number);
    memcpy(panel->title, t.buffer, min_size(t.length, sizeof panel->title - 1));
    panel->first_cell = p->cell_count;
    p->left_in_cell = 0;
}

void picture_begin_region(picture *p, const void *start) {
    p->cursor = start;
    p->region_is_new = true;
}

paint picture_slab_paint(size_t slots_out, size_t slots) {
    size_t quarter = min_size(SLAB_SHADES * slots_out / slots, SLAB_SHADES - 1);
    return (paint)(PAINT_SLAB + SLAB_SHADES - 1 - quarter);
}

/* When the cells run out, each panel's last one takes all the rest, so the totals stay right. */
static picture_cell *current_cell(picture *p) {
    if (p->left_in_cell == 0) {
        p->cells[p->cell_count++].start = p->cursor;
        p->panels[p->panel_count - 1].cell_count++;
        p->left_in_cell = p->cell_count < p->cell_room ? p->cell_size : SIZE_MAX;
    }
    return &p->cells[p->cell_count - 1];
}

void picture_paint(picture *p, const void *end, paint with) {
    while ((uintptr_t)p->cursor < (uintptr_t)end) {
        picture_cell *cell = current_cell(p);
        size_t bytes = min_size((uintptr_t)end - (uintptr_t)p->cursor, p->left_in_cell);
        cell->bytes[with] += bytes;
        cell->starts_region |= p->region_is_new;
        p->region_is_new = false;
        p->cursor += bytes;
        p->left_in_cell -= bytes;
    }
}
