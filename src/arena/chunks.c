#include "arena/chunks.h"

#include "arena/prefault.h"
#include "arena/segments.h"
#include "arena/trim.h"

/* Returns false if the limit forbids so many more bytes. */
static bool pay_for_fresh(arena *a, size_t fresh) {
    size_t footprint = arena_footprint(a) + fresh;
    if (footprint > a->account.paid && !account_cover(&a->account, footprint)) return false;
    if (fresh) reserve_earn(&a->reserve, fresh, a->heap.used, trim_spare(a));
    return true;
}

/* ---- Looking ahead ---- */

/* The next step is asked for before a slab, aligned, could reach it. */
#define LOOK_AHEAD (2 * GRANULE + SMALLEST_PAGE)

/* Returns by how much the heap has grown densely of late. A longer chunk may be barely touched, so
 * it counts against that. */
static size_t dense_growth(arena *a, const chunk *c, bool is_dense) {
    size_t used = a->heap.used;
    size_t growth = min_size(excess(used, a->dense_since), 2 * PREFAULT_FRACTION * HUGE_PAGE);
    if (!is_dense) growth = excess(growth, PREFAULT_FRACTION * chunk_size(c));
    a->dense_since = used - growth;
    return growth;
}

/* Accounts for pages at the start of a hole's clean run, or past the top, and schedules them. */
static NOINLINE void prefault_step(arena *a, hole *o, span pages) {
    heap *h = &a->heap;
    if (o == h->top && heap_top_end(h) < pages.end &&
        !(arena_grow(a, (size_t)(pages.end - heap_top_end(h)), 0) && o == h->top))
        return;
    pages = span_overlap(pages, hole_clean(o));
    if (!pages.start || !pay_for_fresh(a, span_size(pages))) return;
    heap_mark_resident(h, o, pages.end);
    reserve_note_need(&a->reserve, h->used + span_size(pages));
    prefault_schedule(pages);
}

/* Rule 7: a heap that grows by blocks of under a page is faulted in ahead of need. `c` has just
 * been cut from the top, or from a hole that has clean pages. */
static void look_ahead(arena *a, const chunk *c, bool is_dense) {
    size_t most = dense_growth(a, c, is_dense) / PREFAULT_FRACTION;
    hole *rest = (hole *)chunk_next(c);
    if (!is_dense || most < PREFAULT_STEP || prefault_due || chunk_tag(&rest->chunk) & TAG_USED)
        return;
    char *edge = hole_clean(rest).start;
    if (!edge && rest == a->heap.top) edge = heap_top_end(&a->heap);
    bool is_huge =
        min_size(most, reserve_unearned(a->heap.used)) >= HUGE_PAGE && setting(SETTING_HUGE_PAGES);
    if (edge && edge < (char *)rest + LOOK_AHEAD)
        prefault_step(a, rest,
                      (span){edge, align_up(edge + 1, is_huge ? HUGE_PAGE : PREFAULT_STEP)});
}

/* ---- Cutting ---- */

INLINE size_t fresh_in_hole(const hole *o, shape s) {
    span clean = hole_clean(o);
    char *end = align_up((char *)o + hole_lead(o, s) + s.size + sizeof(hole), os_page_size);
    return span_size(span_overlap(clean, (span){clean.start, end}));
}

/* A short chunk also counts what it could cause to be faulted in ahead. */
size_t arena_fresh_bytes(const arena *a, shape s) {
    const hole *o = heap_find(&a->heap, s), *top = a->heap.top;
    if (o && o != top && !hole_clean(o).start) return 0;
    if (s.size <= GRANULE) s.size += LOOK_AHEAD;
    if (o && o != top) return fresh_in_hole(o, s);
    return excess(s.size, top ? hole_size(top) : 0) + (top ? fresh_in_hole(top, s) : 0);
}

static chunk *cut_from(arena *a, hole *o, shape s, size_t stride, chunk_kind kind, span *clean) {
    *clean = hole_clean(o);
    bool is_growing = clean->start || o == a->heap.top;
    if (!pay_for_fresh(a, clean->start ? fresh_in_hole(o, s) : 0)) return NULL;
    if (unlikely(span_overlap(*clean, a->unreleased).start)) *clean = EMPTY_SPAN;

    chunk *c = heap_cut(&a->heap, o, s, kind);
    if (is_growing && kind != KIND_RECORD) look_ahead(a, c, stride < os_page_size);
    trim_note_change(a);
    return c;
}

/* Grows by what the top lacks. If the new memory lands elsewhere, it is the top from then on, and
 * the second try asks for the whole size. */
static NOINLINE hole *grow_to_fit(arena *a, shape s) {
    size_t needed = shape_worst_case(s) + TOP_MIN;
    if (arena_grow(a, excess(needed, heap_top_size(&a->heap)), s.size)) {
        hole *o = heap_find(&a->heap, s);
        if (o) return o;
    }
    return arena_grow(a, needed, s.size) ? heap_find(&a->heap, s) : NULL;
}

INLINE chunk *cut_or_grow(arena *a, hole *o, shape s, size_t stride, chunk_kind kind, span *clean) {
    if (!o) o = grow_to_fit(a, s);
    chunk *c = o ? cut_from(a, o, s, stride, kind, clean) : NULL;
    if (unlikely(!c)) trim_if_due(a); /* the heap may have grown in vain */
    return c;
}

chunk *arena_cut(arena *a, shape s, size_t stride, chunk_kind kind, span *clean) {
    return cut_or_grow(a, heap_find(&a->heap, s), s, stride, kind, clean);
}

/* Splitting one chunk takes a fraction of the time of cutting each. */
chunk *arena_cut_row(arena *a, hole *o, shape one, size_t *count, chunk_kind kind) {
    if (o) {
        size_t room = hole_size(o) - hole_lead(o, one) - (o == a->heap.top ? TOP_MIN : 0);
        *count = min_size(*count, room / one.size);
    }
    shape all = {one.size * *count, one.alignment, 0};
    chunk *first = cut_or_grow(a, o, all, one.size, kind, &EMPTY_SPAN);
    if (first) heap_divide(&a->heap, first, one.size, *count);
    return first;
}

bool arena_extend(arena *a, chunk *c, size_t size) {
    heap *h = &a->heap;
    shape more = {max_size(size - chunk_size(c), CHUNK_MIN), BLOCK_ALIGNMENT, 0};
    hole *o = heap_hole_after(h, c);
    if (o && o == h->top && !heap_can_cut(h, o, more) &&
        arena_grow(a, more.size + TOP_MIN - hole_size(o), size))
        o = heap_hole_after(h, c);
    if (!o || !heap_can_cut(h, o, more) || !cut_from(a, o, more, size, KIND_BLOCK, &EMPTY_SPAN))
        return false;
    heap_join(h, c);
    return true;
}

/* ---- Releasing ---- */

/* The segment's own header goes with it, so the heap must let go first, and take it back if the
 * source will not. */
static NOINLINE void give_back_if_whole_segment(arena *a, hole *o) {
    span region = heap_remove_segment(&a->heap, o);
    if (region.start && !arena_give_back(a, region)) heap_restore_segment(&a->heap, region);
}

void arena_release(arena *a, chunk *first, const chunk *last) {
    hole *o = heap_release_run(&a->heap, first, last);
    a->dense_since = min_size(a->dense_since, a->heap.used);
    if (unlikely(a->heap.segments->next)) give_back_if_whole_segment(a, o);
}
