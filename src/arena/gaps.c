#include "arena/gaps.h"

#include "arena/chunks.h"
#include "arena/runs.h"
#include "arena/trim.h"

/* ---- What a class needs ---- */

static void note_blocks_out(slab_lists *lists) {
    size_t out = lists->slots_out + lists->loose_out;
    lists->peak_out = max_size(lists->peak_out, out);
    if (2 * out >= lists->peak_out) lists->peak_age = 0;
}

void gaps_age(slab_lists *lists, uint64_t periods) {
    lists->peak_age = (uint8_t)min_size(lists->peak_age + periods, UINT8_MAX);
    if (lists->peak_age <= RECENT_PERIODS) return;
    lists->peak_out = lists->slots_out + lists->loose_out;
    lists->has_lost = lists->is_regular = false;
}

static bool has_slab_beyond(const arena *a, size_class k, size_t blocks) {
    const slab_lists *lists = &a->slabs[k];
    return excess(lists->count, 1) * slab_layouts[k].capacity + lists->loose_out > blocks;
}

/* ---- Before fresh pages ---- */

/* Each class may have a slab that is barely touched, so that much does not count. */
static bool is_fragmented(const arena *a) {
    const heap *h = &a->heap;
    size_t top_resident = h->top ? hole_size(h->top) - span_size(hole_clean(h->top)) : 0;
    size_t gaps = excess(arena_footprint(a), h->used + top_resident) + a->free_slot_bytes;
    return gaps > (h->used - a->free_slot_bytes) / FRAGMENTED_FRACTION + SLAB_CLASSES * GRANULE;
}

/* Rule 8: a class that is mostly empty gives up a sparse slab. One that has come back for the slots
 * that it lost is between two bursts, and keeps enough for the next. */
static NOINLINE bool dissolve_one(arena *a) {
    for (size_class k = SLAB_CLASSES; k != NO_CLASS; k--) {
        slab_lists *lists = &a->slabs[k];
        slab *s = lists->first[lists->first[SLAB_SPARSE] ? SLAB_SPARSE : SLAB_SCATTERED];
        size_t needed =
            lists->is_regular ? lists->peak_out : 2 * lists->slots_out + lists->loose_out;
        if (!s || !has_slab_beyond(a, k, needed) || !runs_replace_slab(a, s, k)) continue;
        lists->has_lost = true;
        trim_if_due(a);
        return true;
    }
    return false;
}

void gaps_make_room(arena *a, shape s) {
    if (unlikely(a->free_slot_bytes > SLAB_CLASSES * GRANULE) && is_fragmented(a) &&
        arena_fresh_bytes(a, s))
        dissolve_one(a);
}

/* Rule 9: in a fragmented heap, small blocks come from holes rather than from fresh pages. */
static size_t take_from_holes(arena *a, size_class k, size_t alignment, void **blocks,
                              size_t wanted) {
    if (!is_fragmented(a) || !arena_fresh_bytes(a, slab_shape(k))) return 0;
    size_t count = runs_take(a, k, alignment, blocks, wanted);
    if (!count && dissolve_one(a) && arena_fresh_bytes(a, slab_shape(k)))
        count = runs_take(a, k, alignment, blocks, wanted);
    return count;
}

size_t gaps_take_small(arena *a, size_class k, size_t alignment, void **blocks, size_t wanted) {
    slab_lists *lists = &a->slabs[k];
    if (unlikely(lists->requests < REQUESTS_BEFORE_A_SLAB)) {
        lists->requests++;
        return 0;
    }
    /* A batch at most doubles what is out, so a class that is little used touches little. */
    wanted = min_size(wanted, lists->slots_out + lists->loose_out + REQUESTS_BEFORE_A_SLAB);
    size_t count = 0;
    if (!slabs_first_with_room(lists)) {
        lists->is_regular |= lists->has_lost;
        count = take_from_holes(a, k, alignment, blocks, wanted);
        if (!count) slabs_add(a, k);
    }
    if (!count) count = slabs_take(a, k, blocks, wanted);
    note_blocks_out(lists);
    return count;
}

/* ---- In time ---- */

static bool has_long_gap(const slab *s, size_class k) {
    size_t gap = slab_layouts[k].first_slot;
    for (size_t i = 0; i < slab_layouts[k].capacity && gap < SMALLEST_PAGE + CHUNK_MIN; i++)
        gap = slab_is_free(s, i) ? gap + class_footprint(k) : 0;
    return gap >= SMALLEST_PAGE + CHUNK_MIN;
}

/* Rule 8 again. The empty slab that a class has kept goes in any case. */
bool gaps_tidy(arena *a, size_class k, bool even_if_needed) {
    slab *s = a->slabs[k].first[SLAB_SPARSE];
    if (!s || !(even_if_needed || s->free_count == slab_layouts[k].capacity ||
                has_slab_beyond(a, k, a->slabs[k].peak_out)))
        return false;
    if (!has_long_gap(s, k) || !runs_replace_slab(a, s, k)) slab_set_state(a, s, k, SLAB_SCATTERED);
    return true;
}
