/* A picture as SVG. A cell is a stack of bands, one for each paint in it, and a band is at least a
 * pixel high: one block that pins a megabyte must not vanish. */
#include "inspect/picture.h"
#include "text/format.h"

/* In pixels. */
enum {
    CELL_WIDTH = 7,
    CELL_HEIGHT = 11,
    ROW_HEIGHT = CELL_HEIGHT + 1,
    LINE_HEIGHT = 20,
    PAGE_MARGIN = 20,
    GRID_LEFT = PAGE_MARGIN + 100,
    PAGE_WIDTH = GRID_LEFT + PICTURE_COLUMNS * CELL_WIDTH + PAGE_MARGIN,
    PANEL_HEADING = 34,

    LEGEND_TOP = 84,
    LEGEND_LINES = 3,
    LEGEND_COLUMN = 335,
    TOTALS_TOP = LEGEND_TOP + LEGEND_LINES * LINE_HEIGHT + 8,
    REMARK_TOP = TOTALS_TOP + LINE_HEIGHT,
    ROWS_PER_LABEL = 4,
};

/* Blue is in use, and warm colours are waste. They differ in lightness too. */
static const struct {
    const char *name, *colour;
} paints[PAINTS] = {
    [PAINT_LIVE] = {"blocks outside slabs", "#1b3a6b"},
    [PAINT_SLAB] = {"slabs, 75-100% full", "#3f7fc4"},
    [PAINT_SLAB + 1] = {"slabs, 50-75% full", "#8fc1e8"},
    [PAINT_SLAB + 2] = {"slabs, 25-50% full", "#f08a4b"},
    [PAINT_SLAB + 3] = {"slabs, under 25% full", "#c62839"},
    [PAINT_WAITING] = {"freed, in a pool or deferred", "#5aa66b"},
    [PAINT_FREE] = {"holes", "#f7d560"},
    [PAINT_RELEASED] = {"released", "#e6e8eb"},
    [PAINT_OVERHEAD] = {"Quarry's records", "#8a7f96"},
};

_Static_assert((int)PAINTS <= CELL_HEIGHT, "every paint can have a pixel");

typedef struct paint_sums {
    size_t bytes[PAINTS];
    size_t all;
} paint_sums;

static paint_sums sum_cells(const picture_cell *cells, size_t count) {
    paint_sums sums = {0};
    for (const picture_cell *cell = cells; cell < cells + count; cell++)
        for (paint i = 0; i < PAINTS; i++)
            sums.bytes[i] += cell->bytes[i], sums.all += cell->bytes[i];
    return sums;
}

static void print_sums(text *t, paint_sums sums) {
    size_t slabs = 0;
    for (paint i = PAINT_SLAB; i < PAINT_SLAB + SLAB_SHADES; i++) slabs += sums.bytes[i];
    text_print(t, "%s: %s in blocks, ", readable_size(sums.all).string,
               readable_size(sums.bytes[PAINT_LIVE]).string);
    if (slabs) text_print(t, "%s in slabs, ", readable_size(slabs).string);
    if (sums.bytes[PAINT_WAITING])
        text_print(t, "%s waiting, ", readable_size(sums.bytes[PAINT_WAITING]).string);
    text_print(t, "%s in holes, %s released", readable_size(sums.bytes[PAINT_FREE]).string,
               readable_size(sums.bytes[PAINT_RELEASED]).string);
}

/* ---- Cells ---- */

typedef struct band {
    size_t top, height;
} band;

/* The paint with the most bytes takes up what rounding leaves. */
static band band_of(const picture_cell *cell, paint which) {
    size_t all = sum_cells(cell, 1).all, heights[PAINTS], others = 0;
    paint largest = 0;
    for (paint i = 0; i < PAINTS; i++) {
        heights[i] = cell->bytes[i] ? 1 : 0;
        others += heights[i];
        if (cell->bytes[i] > cell->bytes[largest]) largest = i;
    }
    size_t spare = CELL_HEIGHT - others, left = spare;
    for (paint i = 0; i < PAINTS && all; i++) {
        size_t share = cell->bytes[i] * spare / all;
        heights[i] += share;
        left -= share;
    }
    heights[largest] += left;

    band b = {0, heights[which]};
    for (paint i = 0; i < which; i++) b.top += heights[i];
    return b;
}

static size_t cell_left(size_t index) {
    return GRID_LEFT + index % PICTURE_COLUMNS * CELL_WIDTH;
}

static size_t cell_top(size_t index) {
    return index / PICTURE_COLUMNS * ROW_HEIGHT;
}

/* Neighbours with the same band share a rectangle. */
static void draw_paint(text *t, const picture_cell *cells, size_t count, paint which) {
    text_print(t, "<path fill=\"%s\" d=\"", paints[which].colour);
    for (size_t i = 0, end; i < count; i = end) {
        band b = band_of(&cells[i], which);
        for (end = i + 1; end < count && end % PICTURE_COLUMNS != 0; end++) {
            band next = band_of(&cells[end], which);
            if (next.top != b.top || next.height != b.height) break;
        }
        size_t width = (end - i) * CELL_WIDTH;
        if (b.height)
            text_print(t, "M%zu %zuh%zuv%zuh-%zuz", cell_left(i), cell_top(i) + b.top, width,
                       b.height, width);
    }
    text_print(t, "\"/>\n");
}

static void draw_region_starts(text *t, const picture_cell *cells, size_t count) {
    text_print(t, "<path fill=\"none\" stroke=\"#fff\" stroke-width=\"2\" d=\"");
    for (size_t i = 1; i < count; i++)
        if (cells[i].starts_region)
            text_print(t, "M%zu %zuv%d", cell_left(i), cell_top(i), CELL_HEIGHT);
    text_print(t, "\"/>\n");
}

/* Each row has a tool tip, and some have an address. */
static void label_rows(text *t, const picture_cell *cells, size_t count) {
    for (size_t i = 0; i < count; i += PICTURE_COLUMNS) {
        size_t length = min_size(count - i, PICTURE_COLUMNS);
        if (i / PICTURE_COLUMNS % ROWS_PER_LABEL == 0)
            text_print(t, "<text class=\"address\" x=\"%d\" y=\"%zu\">%p</text>\n", PAGE_MARGIN,
                       cell_top(i) + CELL_HEIGHT - 2, (const void *)cells[i].start);
        text_print(
            t, "<rect class=\"row\" x=\"%d\" y=\"%zu\" width=\"%zu\" height=\"%d\"><title>%p, ",
            GRID_LEFT, cell_top(i), length * CELL_WIDTH, CELL_HEIGHT, (const void *)cells[i].start);
        print_sums(t, sum_cells(cells + i, length));
        text_print(t, "</title></rect>\n");
    }
}

/* ---- The page ---- */

static size_t panel_height(const picture_panel *panel) {
    return panel->cell_count ? PANEL_HEADING + cell_top(panel->cell_count - 1) + ROW_HEIGHT : 0;
}

static void draw_panel(text *t, const picture *p, const picture_panel *panel, size_t top) {
    const picture_cell *cells = p->cells + panel->first_cell;
    paint_sums sums = sum_cells(cells, panel->cell_count);
    text_print(t, "<g transform=\"translate(0 %zu)\" shape-rendering=\"crispEdges\">\n",
               top + PANEL_HEADING);
    text_print(t, "<text x=\"%d\" y=\"-8\"><tspan font-weight=\"bold\">%s</tspan>, ", PAGE_MARGIN,
               panel->title);
    print_sums(t, sums);
    text_print(t, "</text>\n");
    for (paint i = 0; i < PAINTS; i++)
        if (sums.bytes[i]) draw_paint(t, cells, panel->cell_count, i);
    draw_region_starts(t, cells, panel->cell_count);
    label_rows(t, cells, panel->cell_count);
    text_print(t, "</g>\n");
}

/* A private heap has no slabs or records, and in an arena nothing can be seen to wait. */
static bool is_in_legend(paint which, bool is_private) {
    if (which == PAINT_WAITING) return is_private;
    return !is_private || which == PAINT_LIVE || which == PAINT_FREE || which == PAINT_RELEASED;
}

static void draw_legend(text *t, paint_sums sums, bool is_private) {
    size_t shown = 0;
    for (paint i = 0; i < PAINTS; i++) {
        if (!sums.bytes[i] && !is_in_legend(i, is_private)) continue;
        text_print(t, "<g class=\"legend\" data-bytes=\"%zu\" transform=\"translate(%zu %zu)\">",
                   sums.bytes[i], PAGE_MARGIN + shown / LEGEND_LINES * LEGEND_COLUMN,
                   LEGEND_TOP + shown % LEGEND_LINES * LINE_HEIGHT);
        text_print(t, "<rect y=\"-11\" width=\"13\" height=\"13\" fill=\"%s\"/>", paints[i].colour);
        text_print(t, "<text x=\"20\">%s</text>",
                   is_private && i == PAINT_LIVE ? "live blocks" : paints[i].name);
        text_print(t, "<text x=\"260\" text-anchor=\"end\">%s</text>",
                   readable_size(sums.bytes[i]).string);
        text_print(t, "<text x=\"302\" text-anchor=\"end\">%zu%%</text></g>\n",
                   percent(sums.bytes[i], sums.all));
        shown++;
    }
}

static void print_picture_title(text *t, const picture *p, const char *heap_name) {
    text_print(t, "%s", heap_name ? "Private heap" : "Heap");
    if (heap_name && *heap_name) {
        text_print(t, " &#8220;");
        print_escaped(t, heap_name, MARKUP_XML);
        text_print(t, "&#8221;");
    }
    text_print(t, " of ");
    print_escaped(t, p->program, MARKUP_XML);
    text_print(t, " (pid %d)", p->pid);
}

static void draw_heading(text *t, const picture *p, const char *heap_name) {
    paint_sums sums = sum_cells(p->cells, p->cell_count);
    text_print(t, "<text x=\"%d\" y=\"32\" font-size=\"19\" font-weight=\"bold\">", PAGE_MARGIN);
    print_picture_title(t, p, heap_name);
    text_print(t, "</text>\n<text x=\"%d\" y=\"54\">%s mapped, of which %s is not released. ",
               PAGE_MARGIN, readable_size(sums.all).string,
               readable_size(sums.all - sums.bytes[PAINT_RELEASED]).string);
    text_print(t, "A row is %s and a cell %s; a white bar marks a gap in the addresses.</text>\n",
               readable_size(p->cell_size * PICTURE_COLUMNS).string,
               readable_size(p->cell_size).string);
    draw_legend(t, sums, heap_name);
    text_print(t, "<text x=\"%d\" y=\"%d\">%.*s</text>\n", PAGE_MARGIN, TOTALS_TOP,
               (int)p->totals.length, p->totals.buffer);
    text_print(t, "<text x=\"%d\" y=\"%d\">%.*s</text>\n", PAGE_MARGIN, REMARK_TOP,
               (int)p->remark.length, p->remark.buffer);
}

void picture_print(const picture *p, text *t, const char *heap_name) {
    size_t top = p->remark.length ? REMARK_TOP : TOTALS_TOP - (p->totals.length ? 0 : LINE_HEIGHT);
    size_t height = top + PAGE_MARGIN;
    for (size_t i = 0; i < p->panel_count; i++) height += panel_height(&p->panels[i]);

    text_print(t,
               "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%zu\" "
               "viewBox=\"0 0 %d %zu\" font-family=\"sans-serif\" font-size=\"13\" "
               "fill=\"#1d2430\">\n<title>",
               PAGE_WIDTH, height, PAGE_WIDTH, height);
    print_picture_title(t, p, heap_name);
    text_print(t, "</title>\n<style>.address{font:10px monospace;fill:#59636f}"
                  ".row{fill-opacity:0}.row:hover{stroke:#000}</style>\n"
                  "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n");
    draw_heading(t, p, heap_name);
    for (const picture_panel *panel = p->panels; panel < p->panels + p->panel_count; panel++) {
        if (panel->cell_count) draw_panel(t, p, panel, top);
        top += panel_height(panel);
    }
    text_print(t, "</svg>\n");
}
