/* The picture of a target's heap. It has the colours of the one that the library draws. */
#include "explain/explain.h"
#include "support/fail.h"
#include "target/walk.h"
#include "text/format.h"

#include <stdlib.h>

typedef struct painter {
    picture *picture;
    region last;
} painter;

static void begin_region(void *context, region r) {
    static const char *const titles[] = {[REGION_ARENA] = "Arena",
                                         [REGION_DIRECT] = "Direct mappings",
                                         [REGION_PRIVATE] = "Private heaps"};
    painter *p = context;
    bool is_new_panel = r.kind != p->last.kind || r.arena_number != p->last.arena_number;
    p->last = r;
    if (r.kind == REGION_RECORDS) return;
    if (is_new_panel) picture_begin_panel(p->picture, titles[r.kind], (int)r.arena_number - 1);
    picture_begin_region(p->picture, (void *)r.start);
}

/* A tag is too small to deserve a pixel, and goes with the next piece. */
static void paint_piece(void *context, piece p) {
    const painter *with = context;
    bool is_private = with->last.kind == REGION_PRIVATE, is_last = p.end == with->last.end;
    if (with->last.kind == REGION_RECORDS) return;
    paint colour = PAINT_LIVE;
    if (p.slab.slots)
        colour = picture_slab_paint(p.slab.slots_out, p.slab.slots);
    else if (p.kind == PIECE_PADDING && !is_last)
        return;
    else if (p.kind == PIECE_FREE || p.kind == PIECE_PADDING)
        colour = PAINT_FREE;
    else if (p.kind == PIECE_RELEASED)
        colour = PAINT_RELEASED;
    else if (p.kind == PIECE_RECORD)
        colour = PAINT_OVERHEAD;
    else if (p.kind == PIECE_CACHED && is_private)
        colour = PAINT_WAITING;
    picture_paint(with->picture, (void *)p.end, colour);
}

static void add_captions(picture *p, const survey *s) {
    text_print(&p->totals, "Resident:");
    for (part i = 0; i < QUARRYS_PARTS; i++)
        text_print(&p->totals, " %s %s,", part_names[i].words,
                   readable_size(s->parts.bytes[i]).string);
    text_print(&p->totals, " other %s.", readable_size(breakdown_other(&s->parts)).string);
    char *pinning = describe_pinning(&s->census);
    if (pinning) text_print(&p->remark, "The size that pins the most: %s.", pinning);
    free(pinning);
}

picture *explain_draw(const target *t, const survey *s) {
    enum { OTHER_PANELS = 2 };
    picture *p = picture_create(s->census.mapped, arenas_in_use() + OTHER_PANELS);
    if (!p) fail("out of memory");
    p->program = t->program;
    p->pid = t->pid;
    walk_heap(t, (walk_visitor){begin_region, paint_piece, &(painter){.picture = p}});
    add_captions(p, s);
    return p;
}
