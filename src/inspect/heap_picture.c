#include "inspect/heap_picture.h"

#include "arena/arenas.h"
#include "arena/slab.h"
#include "inspect/picture.h"
#include "inspect/stats.h"
#include "map/direct.h"
#include "text/format.h"

#include <errno.h>

/* ---- Any heap ---- */

typedef paint chunk_painter(const chunk *c);

static const segment *next_segment_above(const heap *h, const segment *last) {
    const segment *next = NULL;
    for (const segment *s = h->segments; s; s = s->next)
        if ((uintptr_t)s > (uintptr_t)last && (!next || (uintptr_t)s < (uintptr_t)next)) next = s;
    return next;
}

static void paint_hole(picture *p, const hole *o) {
    span clean = hole_clean(o);
    picture_paint(p, clean.start, PAINT_FREE);
    picture_paint(p, clean.end, PAINT_RELEASED);
    picture_paint(p, chunk_next(&o->chunk), PAINT_FREE);
}

/* A segment's header and fence are too small to deserve a pixel, and go with their neighbours. */
static void paint_heap(picture *p, const heap *h, chunk_painter *paint_of_used) {
    for (const segment *s = NULL; (s = next_segment_above(h, s));) {
        paint last = PAINT_FREE;
        picture_begin_region(p, s);
        for (const chunk *c = segment_first_chunk(s); c != segment_fence(s); c = chunk_next(c)) {
            bool used = chunk_checked_tag(h->key, c) & TAG_USED;
            last = used ? paint_of_used(c) : PAINT_FREE;
            if (used)
                picture_paint(p, chunk_next(c), last);
            else
                paint_hole(p, (const hole *)c);
        }
        picture_paint(p, s->end, last);
    }
}

/* ---- The process's heap ---- */

static paint paint_in_arena(const chunk *c) {
    chunk_kind kind = tag_kind(chunk_tag(c));
    size_class k = page_map_owner(chunk_block(c)).slab_class;
    if (kind != KIND_SLAB || !k) return kind == KIND_RECORD ? PAINT_OVERHEAD : PAINT_LIVE;
    const slab *s = chunk_block(c);
    return picture_slab_paint(slab_layouts[k].capacity - s->free_count, slab_layouts[k].capacity);
}

static void paint_direct_mapping(span pages, void *p) {
    picture_begin_region(p, pages.start);
    picture_paint(p, pages.end, PAINT_LIVE);
}

/* The colours say where memory lies, and a slab has live, cached and free bytes in one colour. So
 * the words of the statistics appear only here, with the figures of the statistics. */
static void print_picture_totals(text *t, const quarry_stats *s) {
    text_print(t, "Statistics: live %s, cached %s, ", readable_size(s->live).string,
               readable_size(s->cached).string);
    text_print(t, "free resident %s (holes, and free slots in slabs), ",
               readable_size(s->free_resident).string);
    text_print(t, "released %s, overhead %s.", readable_size(s->released).string,
               readable_size(s->overhead).string);
}

static void remark_on_slabs(text *t) {
    quarry_class_stats rows[SLAB_CLASSES], *worst = rows;
    stats_of_classes(rows);
    for (quarry_class_stats *c = rows; c < rows + SLAB_CLASSES; c++)
        if (c->free_slots * c->size > worst->free_slots * worst->size) worst = c;
    if (worst->slabs < 2) return;
    text_print(t, "The most room is pinned by blocks of up to %zu bytes: ", worst->size);
    text_print(t, "%zu live ones (%s) and %zu cached ones hold %s of slabs.", worst->live_blocks,
               readable_size(worst->live_blocks * worst->size).string, worst->cached_blocks,
               readable_size(worst->slabs * slab_layouts[worst - rows + 1].size).string);
}

int heap_picture_print(text *t) {
    quarry_stats total = stats_of_process().total;
    picture *p = picture_create(total.mapped, total.arenas + 1);
    if (!p) return ENOMEM;
    for (unsigned n = 1; n <= total.arenas; n++) {
        picture_begin_panel(p, "Arena", (int)n - 1);
        lock_acquire(&arenas[n]->lock);
        paint_heap(p, &arenas[n]->heap, paint_in_arena);
        lock_release(&arenas[n]->lock);
    }
    picture_begin_panel(p, "Direct mappings", -1);
    direct_visit(paint_direct_mapping, p);
    print_picture_totals(&p->totals, &total);
    remark_on_slabs(&p->remark);
    picture_print(p, t, NULL);
    picture_destroy(p);
    return 0;
}

/* ---- A private heap ---- */

static paint paint_in_private_heap(const chunk *c) {
    return chunk_tag(c) & WAITING ? PAINT_WAITING : PAINT_LIVE;
}

int heap_picture_print_private(text *t, private_heap *subject) {
    private_enter(subject);
    picture *p = picture_create(subject->heap.size, 1);
    if (p) {
        picture_begin_panel(p, "Heap", -1);
        paint_heap(p, &subject->heap, paint_in_private_heap);
    }
    private_leave(subject);
    if (!p) return ENOMEM;
    picture_print(p, t, subject->name);
    picture_destroy(p);
    return 0;
}
