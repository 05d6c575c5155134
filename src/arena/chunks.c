#include "arena/chunks.h"

#include "arena/huge_pages.h"
#include "arena/segments.h"
#include "arena/trim.h"

static void note_fresh(arena *a, size_t bytes) {
    relaxed_store(&a->fresh_bytes, relaxed_load(&a->fresh_bytes) + bytes);
    reserve_earn(&a->reserve, bytes, a->heap.used);
}

/* ---- Rule 7: a heap that grows densely is faulted in ahead of need ---- */

/* Chunks up to this size leave few pages untouched, since each starts with a tag. */
#define DENSE_CHUNK_MAX (8 * KIB)

/* A step is this, or a huge page. It takes one system call where there would be 16 faults. */
#define SMALL_STEP (64 * KIB)

/* The next step is asked for before a slab, aligned, could reach it. */
#define LOOK_AHEAD (2 * GRANULE + SMALLEST_PAGE)

/* Returns by how much the heap has grown densely of late. A longer chunk may be barely touched, so
 * it counts against that four times over. */
static size_t dense_growth(arena *a, const chunk *c, bool is_dense) {
    size_t used = a->heap.used, growth = min_size(excess(used, a->dense_since), 8 * HUGE_PAGE);
    if (!is_dense) growth = excess(growth, 4 * chunk_size(c));
    a->dense_since = used - growth;
    return growth;
}

/* Accounts for pages at the start of a hole's clean run, or past the top, and schedules them. */
static NOINLINE void prefault_step(arena *a, hole *o, span pages) {
    heap *h = &a->heap;
    if (o == h->top && heap_top_end(h) < pages.end &&
        !(arena_grow(a, (size_t)(pages.end - heap_top_end(h)), false) && o == h->top))
        return;
    pages = span_overlap(pages, hole_clean(o));
    if (!pages.start || !account_cover(&a->account, arena_footprint(a) + span_size(pages))) return;
    heap_mark_resident(h, o, pages.end);
    note_fresh(a, span_size(pages));
    prefault_schedule(pages);
}

/* `c` has just been cut from the top, or from a hole that has clean pages. A step is at most a
 * quarter of the growth that has been seen, which bounds what a wrong guess wastes. */
static void look_ahead(arena *a, const chunk *c, bool is_dense) {
    size_t most = dense_growth(a, c, is_dense) / 4;
    hole *rest = (hole *)chunk_next(c);
    if (!is_dense || most < SMALL_STEP || prefault_due.start || chunk_tag(&rest->chunk) & TAG_USED)
        return;
    char *edge = hole_clean(rest).start;
    if (!edge && rest == a->heap.top) edge = heap_top_end(&a->heap);
    bool is_huge =
        most >= HUGE_PAGE && reserve_for_growth(a->heap.used) && setting(SETTING_HUGE_PAGES);
    size_t step = is_huge ? HUGE_PAGE : SMALL_STEP;
    if (edge && edge < (char *)rest + LOOK_AHEAD)
        prefault_step(a, rest, (span){edge, align_up(edge + 1, step)});
}

/* ---- Cutting ---- */

/* A large block that comes and goes in resident pages counts only this much towards a review. */
#define RESIDENT_CUT_MAX (64 * KIB)

/* Pays for the clean pages that a cut up to `end` will touch. */
static bool account_for_cut(arena *a, span clean, char *end) {
    size_t fresh = span_size(span_overlap(clean, (span){clean.start, align_up(end, os_page_size)}));
    size_t footprint = arena_footprint(a) + fresh;
    if (footprint > account_paid(&a->account) && !account_cover(&a->account, footprint))
        return false;
    if (fresh) note_fresh(a, fresh);
    return true;
}

static chunk *cut_from(arena *a, hole *o, shape s, size_t stride, chunk_kind kind, span *clean) {
    *clean = hole_clean(o);
    bool is_growing = clean->start || o == a->heap.top;
    if (!account_for_cut(a, *clean, (char *)o + hole_lead(o, s) + s.size + sizeof(hole)))
        return NULL;
    if (unlikely(span_overlap(*clean, a->unreleased).start)) *clean = EMPTY_SPAN;

    chunk *c = heap_cut(&a->heap, o, s, kind);
    a->cut_since_review += clean->start ? s.size : min_size(s.size, RESIDENT_CUT_MAX);
    if (is_growing && kind != KIND_RECORD) look_ahead(a, c, stride <= DENSE_CHUNK_MAX);
    trim_note_use(a, s.size);
    return c;
}

/* Grows by what the top lacks. If the new memory lands elsewhere, it is the top from then on, and
 * the second try asks for the whole size. */
static NOINLINE hole *grow_to_fit(arena *a, shape s) {
    size_t needed = shape_worst_case(s) + TOP_MIN;
    if (arena_grow(a, excess(needed, heap_top_size(&a->heap)), true)) {
        hole *o = heap_find(&a->heap, s);
        if (o) return o;
    }
    return arena_grow(a, needed, true) ? heap_find(&a->heap, s) : NULL;
}

chunk *arena_cut(arena *a, shape s, size_t stride, chunk_kind kind, span *clean) {
    hole *o = heap_find(&a->heap, s);
    if (!o) o = grow_to_fit(a, s);
    chunk *c = o ? cut_from(a, o, s, stride, kind, clean) : NULL;
    if (unlikely(!c)) trim_if_due(a); /* the heap may have grown in vain */
    return c;
}

bool arena_extend(arena *a, chunk *c, size_t size, span *clean) {
    heap *h = &a->heap;
    shape more = {max_size(size - chunk_size(c), CHUNK_MIN), BLOCK_ALIGNMENT, 0};
    hole *o = heap_hole_after(h, c);
    if (o && o == h->top && !heap_can_cut(h, o, more) &&
        arena_grow(a, more.size + TOP_MIN - hole_size(o), true))
        o = heap_hole_after(h, c);
    if (!o || !heap_can_cut(h, o, more) || !cut_from(a, o, more, more.size, KIND_BLOCK, clean))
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
