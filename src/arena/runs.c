#include "arena/runs.h"

#include "arena/chunks.h"

#include <string.h>

static chunk *split_run(arena *a, chunk *run, const char *at) {
    heap_divide(&a->heap, run, (size_t)(at - (char *)run), 2);
    return (chunk *)at;
}

/* Makes a hole of a gap between two blocks of a run, if it is long enough. NULL for either end
 * means the run's. Returns the run that has the block after the gap. */
static chunk *release_gap(arena *a, chunk *run, char *from, char *to) {
    char *first = (char *)run, *last = (char *)chunk_next(run);
    char *start =
        from ? (char *)max_size((uintptr_t)from + TAG_SIZE, (uintptr_t)first + CHUNK_MIN) : first;
    char *end = to ? (char *)min_size((uintptr_t)to - TAG_SIZE, (uintptr_t)last - CHUNK_MIN) : last;
    if (end >= start + CHUNK_MIN) {
        chunk *gap = from ? split_run(a, run, start) : run;
        run = to ? split_run(a, gap, end) : NULL;
        a->overhead -= (size_t)(end - start);
        arena_release(a, gap, gap);
        from = NULL;
    }
    if (!to) return run;
    from = from ? from + sizeof(secret) : chunk_block(run);
    if (from < to) memset(from, 0, (size_t)(to - from));
    return run;
}

/* The slots that are out become loose before they leave the page map: see docs/design.md. */
bool runs_replace_slab(arena *a, slab *s, size_class k) {
    size_t size = class_footprint(k), count = 0;
    uint16_t out[GRANULE / 2 / (BLOCK_ALIGNMENT + CHUNK_MIN)]; /* the largest sparse_at */
    char *first = slab_slot(s, k, 0), *from = NULL;
    chunk *run = chunk_of(s);
    chunk_checked_tag(process_key, run);
    if (s->free_count < slab_layouts[k].capacity && !loose_prepare(span_of(s, 1))) return false;
    for (size_t i = 0; i < s->prepared && count < COUNT_OF(out); i++)
        if (!slab_is_free(s, i)) out[count++] = (uint16_t)i;
    for (size_t i = 0; i < count; i++) loose_toggle(span_of(first + out[i] * size, size));
    if (count && out[count - 1] + 1 == s->prepared) mark_begin(first + s->prepared * size);

    slab_retire(a, s, k);
    a->slabs[k].loose_out += count;
    a->overhead += chunk_size(run) - count * size;
    for (size_t i = 0; i < count; from = first + out[i++] * size + size)
        run = release_gap(a, run, from, first + out[i] * size);
    release_gap(a, run, from, NULL);
    return true;
}

/* A hole whose pages have gone back is left for a slab, unless it is too short for any. */
static hole *hole_for_runs(const heap *h, shape one) {
    hole *o = buckets_find(&h->warm, h->key, one);
    if (o) return o;
    o = buckets_find(&h->cold, h->key, one);
    return o && !hole_fits(o, slab_shape(class_of_size(1))) ? o : NULL;
}

/* Each is a run of its own, so that its hole will suit another like it. */
size_t runs_take(arena *a, size_class k, size_t alignment, void **blocks, size_t wanted) {
    size_t size = class_footprint(k), taken = 0;
    shape one = {round_up(chunk_size_for(size), alignment), alignment, 0};
    for (hole *o; taken < wanted && (o = hole_for_runs(&a->heap, one));) {
        size_t count = wanted - taken, reach = hole_lead(o, one) + count * one.size + TAG_SIZE;
        if (!loose_prepare(span_of(o, min_size(hole_size(o), reach)))) break;
        for (chunk *c = arena_cut_row(a, o, one, &count, KIND_SLAB); c && count > 0; count--) {
            a->overhead += chunk_size(c) - size;
            loose_toggle(span_of(chunk_block(c), size));
            mark_set(blocks[wanted - ++taken] = chunk_block(c));
            mark_begin((char *)chunk_block(c) + size);
            c = chunk_next(c);
        }
        if (count > 0) break;
    }
    memmove(blocks, blocks + wanted - taken, taken * sizeof *blocks);
    a->slabs[k].loose_out += taken;
    return taken;
}

/* ---- Putting back ---- */

INLINE void withdraw_loose_block(arena *a, size_class k, char *block) {
    char *end = block + class_footprint(k);
    mark_check(block);
    if (unlikely(!runs_end_is_intact(end))) misuse_report(FAULT_WRITE_AFTER_FREE, end);
    loose_toggle((span){block, end});
    a->slabs[k].loose_out--;
    a->overhead += class_footprint(k);
}

/* Whether the block starts a run that has no room for another, or only the empty place beside it.
 */
INLINE bool is_whole_run(char *block, size_t size) {
    if (loose_ends_at(block) || !chunk_tag(chunk_of(block))) return false;
    size_t length = tag_size(chunk_checked_tag(process_key, chunk_of(block)));
    size_t of_two = 2 * size + BLOCK_ALIGNMENT;
    return length < of_two || (length == of_two && !loose_starts_at(block + size));
}

static NOINLINE void release_part_of_run(arena *a, char *block, size_t size) {
    char *p = block, *from = NULL, *to = block + size;
    for (bool has_neighbour; (has_neighbour = loose_ends_at(p)) || !chunk_tag(chunk_of(p));) {
        if (has_neighbour && !from) from = p;
        p -= has_neighbour ? size : BLOCK_ALIGNMENT;
    }
    chunk *run = chunk_of(p);
    char *end = (char *)run + tag_size(chunk_checked_tag(process_key, run));
    while (to < end && !loose_starts_at(to)) to += BLOCK_ALIGNMENT;
    release_gap(a, run, from, to < end ? to : NULL);
}

/* Whole runs that lie side by side are merged at one go. */
size_t runs_put(arena *a, size_class k, void *const *blocks, size_t count) {
    size_t size = class_footprint(k), done = 1;
    if (unlikely(loose_size(blocks[0]) != size)) misuse_report(FAULT_DOUBLE_FREE, blocks[0]);
    withdraw_loose_block(a, k, blocks[0]);
    if (!is_whole_run(blocks[0], size)) {
        release_part_of_run(a, blocks[0], size);
        return 1;
    }
    chunk *first = chunk_of(blocks[0]), *last = first;
    for (; done < count; done++) {
        chunk *c = chunk_of(blocks[done]);
        bool is_after = c == chunk_next(last);
        bool is_beside = is_after || chunk_at(c, chunk_size_for(size)) == first;
        if (!is_beside || loose_size(blocks[done]) != size || !is_whole_run(blocks[done], size))
            break;
        withdraw_loose_block(a, k, blocks[done]);
        *(is_after ? &last : &first) = c;
    }
    a->overhead -= (size_t)((char *)chunk_next(last) - (char *)first);
    arena_release(a, first, last);
    return done;
}
