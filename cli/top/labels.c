/* The labels that hold the most, in `quarry top`. */
#include "inspect/label_text.h"
#include "text/format.h"
#include "top/top.h"

/* A name may have characters that are two columns wide, so it comes last on its line. */
void view_draw_labels(screen *s, size_t rows, size_t live) {
    label_ranking r;
    label_rank(&r);
    if (!r.count) return;
    screen_style(s, STYLE_REVERSE);
    screen_print(s, "%12s %6s  label (%zu in all)", "about", "share", r.count);
    screen_end_line(s);
    for (const label_total *l = r.largest; l < r.largest + min_size(r.ranked, rows); l++) {
        screen_print(s, "%12s %5zu%%  %s", readable_size((size_t)l->bytes).string,
                     percent((size_t)l->bytes, max_size(live, r.bytes)),
                     label_spell(l->name.string, CONTROLS_NONE).string);
        screen_end_line(s);
    }
}
