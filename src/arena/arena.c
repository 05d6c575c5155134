/* Allocating, freeing and resizing an arena's chunks. */
#include "arena/arena.h"

#include <string.h>

/* Chunks up to this size leave few pages untouched, since each starts with a tag. */
#define DENSE_CHUNK_MAX (8 * KIB)

/* Up to this, writing zeros is the better bet: it is ten times as fast as faulting pages in. */
#define LONG_STRETCH (16 * MIB)

/* A big zeroed block is often a sparse table, and a big alignment leaves a gap. */
static density density_of(shape s, chunk_kind kind, bool zeroed) {
    if (kind == KIND_SLAB || shape_worst_case(s) <= DENSE_CHUNK_MAX) return DENSE;
    return s.alignment > s.size || (zeroed && s.size >= HUGE_PAGE) ? THIN : UNTRIED;
}

/* The cut will touch clean pages. Accounts for them, and makes them cheap if it can. */
static NOINLINE bool prepare_fresh_pages(arena *a, hole *o, span fresh, density d) {
    if (!account_cover(&a->account, arena_footprint(a) + span_size(fresh))) return false;

    span huge = huge_pages_choose(&a->huge_pages, &a->heap, fresh, hole_clean(o), d);
    if (huge.start) {
        span resident = {hole_clean(o).start, huge.end};
        if (account_cover(&a->account, arena_footprint(a) + span_size(resident))) {
            huge_pages_fault_in(huge);
            heap_mark_resident(&a->heap, o, huge.end);
            if (huge.end > fresh.end) fresh.end = huge.end;
        }
    }
    relaxed_store(&a->fresh_bytes, relaxed_load(&a->fresh_bytes) + span_size(fresh));
    reserve_note_fresh(&a->reserve, span_size(fresh), a->heap.used);
    return true;
}

static chunk *cut_from(arena *a, hole *o, shape s, chunk_kind kind, span *zero) {
    span clean = hole_clean(o);
    if (zero) *zero = clean;
    char *touched_end = (char *)o + hole_lead(o, s) + s.size + sizeof(hole);
    if (clean.start && touched_end > clean.start) {
        span fresh = span_overlap(clean, (span){clean.start, align_up(touched_end, os_page_size)});
        if (!prepare_fresh_pages(a, o, fresh, density_of(s, kind, zero))) return NULL;
    } else if (unlikely(!account_cover(&a->account, arena_footprint(a)))) {
        return NULL; /* a merge forgot a clean run, which counts as resident from then on */
    }
    chunk *c = heap_cut(&a->heap, o, s, kind);
    a->huge_pages.cut_since_fresh += s.size;
    arena_note_free_bytes(a);
    return c;
}

/* Grows by what the top lacks. If the new memory lands elsewhere, it is the top from then on, and
 * the second try asks for the whole size. */
static NOINLINE hole *grow_to_fit(arena *a, shape s) {
    size_t needed = shape_worst_case(s) + TOP_MIN;
    if (arena_grow(a, excess(needed, heap_top_size(&a->heap)))) {
        hole *o = heap_find(&a->heap, s);
        if (o) return o;
    }
    return arena_grow(a, needed) ? heap_find(&a->heap, s) : NULL;
}

chunk *arena_cut(arena *a, shape s, chunk_kind kind, span *zero) {
    hole *o = heap_find(&a->heap, s);
    if (!o) o = grow_to_fit(a, s);
    chunk *c = o ? cut_from(a, o, s, kind, zero) : NULL;
    if (unlikely(!c)) arena_settle(a); /* the heap may have grown in vain */
    return c;
}

/* The segment's own header goes with it, so the heap must let go first, and take it back if the
 * source will not. */
static NOINLINE void give_back_if_whole_segment(arena *a, hole *o) {
    span region = heap_remove_segment(&a->heap, o);
    if (region.start && !arena_give_back(a, region)) heap_restore_segment(&a->heap, region);
}

void arena_release(arena *a, chunk *c) {
    hole *o = heap_release(&a->heap, c);
    if (unlikely(a->heap.segments->next)) give_back_if_whole_segment(a, o);
}

/* Memory that is not known to be clean may still never have been touched, and a very large zeroed
 * block is often sparse. So a long stretch is released, where writing would make it resident. */
static void zero_memory(char *start, char *end) {
    span pages = span_align((span){start, end}, os_page_size);
    if (span_size(pages) >= LONG_STRETCH && os_release(pages)) {
        memset(start, 0, (size_t)(pages.start - start));
        start = pages.end;
    }
    memset(start, 0, (size_t)(end - start));
}

/* Zeroes a block, but for the part that is zero already and may never be touched. */
static NOINLINE void zero_block(char *block, size_t size, span zero) {
    zero = span_overlap(zero, span_of(block, size));
    if (zero.start) zero_memory(block, zero.start);
    zero_memory(zero.start ? zero.end : block, block + size);
}

static bool is_possible(size_t size, size_t alignment) {
    return size < CHUNK_LIMIT / 4 && alignment < CHUNK_LIMIT / 4;
}

FLATTEN void *arena_allocate(arena *a, request r) {
    if (!is_possible(r.size, r.alignment)) return NULL;
    span zero = EMPTY_SPAN;
    lock_acquire(&a->lock);
    chunk *c = arena_cut(a, (shape){chunk_size_for(r.size), r.alignment, 0}, r.kind,
                         r.zeroed ? &zero : NULL);
    if (c) tide_note_taken(&a->tide, r.size);
    if (c && r.kind == KIND_RECORD) a->record_bytes += chunk_size(c);
    lock_release(&a->lock);

    if (!c) return NULL;
    if (r.zeroed) zero_block(chunk_block(c), chunk_size(c) - TAG_SIZE, zero);
    return chunk_block(c);
}

FLATTEN void arena_free(arena *a, void *block) {
    chunk *c = chunk_of(block);
    lock_acquire(&a->lock);
    if (tag_kind(chunk_tag(c)) == KIND_RECORD) a->record_bytes -= chunk_size(c);
    arena_release(a, c);
    arena_settle(a);
    lock_release(&a->lock);
}

static bool extend_chunk(arena *a, chunk *c, size_t size) {
    heap *h = &a->heap;
    shape more = {max_size(size - chunk_size(c), CHUNK_MIN), BLOCK_ALIGNMENT, 0};
    hole *o = heap_hole_after(h, c);
    if (o && o == h->top && !heap_can_cut(h, o, more) &&
        arena_grow(a, more.size + TOP_MIN - hole_size(o)))
        o = heap_hole_after(h, c);
    if (!o || !heap_can_cut(h, o, more) || !cut_from(a, o, more, KIND_BLOCK, NULL)) return false;
    heap_join(h, c);
    return true;
}

bool arena_resize(arena *a, void *block, size_t size) {
    if (!is_possible(size, BLOCK_ALIGNMENT)) return false;
    chunk *c = chunk_of(block);
    size = chunk_size_for(size);
    bool resized = true;
    lock_acquire(&a->lock);
    if (size > chunk_size(c))
        resized = extend_chunk(a, c, size);
    else
        heap_shrink(&a->heap, c, size);
    arena_settle(a);
    lock_release(&a->lock);
    return resized;
}
