#include "arena/blocks.h"

#include "arena/chunks.h"
#include "arena/huge_pages.h"
#include "arena/slab.h"
#include "arena/trim.h"
#include "map/mark.h"

#include <string.h>

/* Up to this, writing zeros is the better bet: it is ten times as fast as faulting pages in. */
#define LONG_STRETCH (16 * MIB)

/* Each slab that is swept may take a system call, with the lock held. */
enum { SWEPT_PER_CUT = 4, SWEPT_PER_PAUSE = 64, PAUSES_PER_PERIOD = 16 };

/* An arena with fewer calls in a period would hardly get on with its sweep by itself. */
enum { QUIET_CALLS = 256 };

/* Slabs are reviewed each period, and whenever a small part of the heap has been cut anew. */
INLINE void sweep_a_little(arena *a) {
    if (unlikely(a->cut_since_review > a->heap.used / 32 + 4 * MIB)) slabs_review(a, false);
    if (likely(a->next_to_sweep == NO_CLASS)) return;
    slabs_sweep(a, SWEPT_PER_CUT);
    trim_if_due(a);
}

static bool sweep_in_steps(arena *a, size_t steps) {
    bool any = false;
    for (; steps > 0 && a->next_to_sweep != NO_CLASS; steps--) {
        any |= slabs_sweep(a, SWEPT_PER_PAUSE);
        if (a->next_to_sweep != NO_CLASS) lock_pause(&a->lock);
    }
    return any;
}

/* ---- Zeroing ---- */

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
static NOINLINE void zero_block(span block, span clean) {
    clean = span_overlap(clean, block);
    if (clean.start) zero_memory(block.start, clean.start);
    zero_memory(clean.start ? clean.end : block.start, block.end);
}

/* ---- One block in a chunk of its own ---- */

static bool is_possible(size_t size, size_t alignment) {
    return size < CHUNK_LIMIT / 4 && alignment < CHUNK_LIMIT / 4;
}

static span usable_part(const chunk *c) {
    return span_of(chunk_block(c), chunk_size(c) - TAG_SIZE);
}

static void enter_chunk(arena *a, const chunk *c, size_class k) {
    if (k) page_map_set_block(chunk_block(c), k);
    if (k) a->overhead += chunk_size(c) - class_footprint(k);
    if (tag_kind(chunk_tag(c)) == KIND_RECORD) a->overhead += chunk_size(c);
}

/* Undoes enter_chunk, and returns the class. */
static size_class withdraw_chunk(arena *a, const chunk *c) {
    size_class k;
    if (!page_map_find_block(chunk_block(c), &k)) k = NO_CLASS;
    if (k) page_map_set_block(chunk_block(c), NO_CLASS);
    if (k) a->overhead -= chunk_size(c) - class_footprint(k);
    if (tag_kind(chunk_tag(c)) == KIND_RECORD) a->overhead -= chunk_size(c);
    return k;
}

FLATTEN void *arena_allocate(arena *a, request r, size_class k) {
    if (!is_possible(r.size, r.alignment)) return NULL;
    shape s = {k ? class_footprint(k) : chunk_size_for(r.size), r.alignment, 0};
    span clean;
    lock_acquire(&a->lock);
    chunk *c = arena_cut(a, s, shape_worst_case(s), r.kind, &clean);
    if (c) enter_chunk(a, c, k);
    a->depot.offered = 0;
    sweep_a_little(a);
    lock_release(&a->lock);

    if (!c) return NULL;
    if (r.zeroed)
        zero_block(span_of(chunk_block(c), r.size), clean);
    else if (unlikely(r.size >= HUGE_PAGE))
        huge_pages_advise(span_overlap(clean, usable_part(c)));
    mark_erase(chunk_block(c));
    return chunk_block(c);
}

FLATTEN void arena_free(arena *a, void *block) {
    chunk *c = chunk_of(block);
    if (unlikely(chunk_size(c) >= HUGE_PAGE)) {
        huge_pages_note_gone(usable_part(c));
        huge_pages_end_advice(usable_part(c));
    }
    lock_acquire(&a->lock);
    withdraw_chunk(a, c);
    arena_release(a, c, c);
    trim_if_due(a);
    lock_release(&a->lock);
}

bool arena_resize(arena *a, void *block, size_t size, size_class k, chunk_kind kind) {
    if (!is_possible(size, BLOCK_ALIGNMENT)) return false;
    chunk *c = chunk_of(block);
    size = k ? class_footprint(k) : chunk_size_for(size);
    bool grows = size > chunk_size(c);
    if (!grows && chunk_size(c) >= HUGE_PAGE) huge_pages_end_advice(usable_part(c));

    span clean = EMPTY_SPAN;
    lock_acquire(&a->lock);
    size_class old = withdraw_chunk(a, c);
    bool resized = !grows || arena_extend(a, c, size, &clean);
    if (!grows) heap_shrink(&a->heap, c, size);
    if (resized) chunk_set_kind(process_key, c, kind);
    enter_chunk(a, c, resized ? k : old);
    trim_if_due(a);
    lock_release(&a->lock);
    if (resized && size >= HUGE_PAGE) huge_pages_advise(span_overlap(clean, usable_part(c)));
    return resized;
}

/* ---- Many blocks of one class ---- */

/* Cuts one chunk and splits it, which takes a fraction of the time of cutting each. It takes only
 * as many as fit the hole that one would get, or small holes would never be filled. */
static size_t cut_run(arena *a, size_class k, void **blocks, size_t count) {
    shape s = {class_footprint(k), BLOCK_ALIGNMENT, 0};
    const hole *best = heap_find(&a->heap, s);
    if (best) count = min_size(count, hole_size(best) / s.size);
    s.size *= count;
    chunk *c = arena_cut(a, s, class_footprint(k), KIND_BLOCK, &EMPTY_SPAN);
    if (!c) return 0;
    for (size_t i = count; i-- > 0; c = chunk_next(c)) {
        if (i > 0) heap_split(&a->heap, c, class_footprint(k));
        enter_chunk(a, c, k);
        mark_set(blocks[i] = chunk_block(c));
    }
    return count;
}

size_t arena_take_blocks(arena *a, size_class k, void **blocks, size_t wanted) {
    lock_acquire(&a->lock);
    size_t count = class_has_slabs(k)          ? slabs_take(a, k, blocks, wanted)
                   : depot_count(&a->depot, k) ? depot_take(&a->depot, k, blocks, wanted)
                                               : cut_run(a, k, blocks, wanted);
    if (!class_has_slabs(k)) a->depot.offered = 0;
    sweep_a_little(a);
    lock_release(&a->lock);
    return count;
}

static chunk *withdraw_cached_chunk(arena *a, void *block) {
    bool was_intact = mark_is_set(block);
    if (unlikely(!withdraw_chunk(a, chunk_of(block)))) misuse_report(FAULT_DOUBLE_FREE, block);
    if (unlikely(!was_intact)) misuse_report(FAULT_WRITE_AFTER_FREE, block);
    return chunk_of(block);
}

/* Merges the first block, and those after it that lie beside it. Returns how many. */
static size_t merge_run(arena *a, void *const *blocks, size_t count) {
    chunk *first = withdraw_cached_chunk(a, blocks[0]), *last = first;
    size_t done = 1;
    for (; done < count; done++) {
        const chunk *c = chunk_of(blocks[done]);
        if (c == chunk_next(last))
            last = withdraw_cached_chunk(a, blocks[done]);
        else if (chunk_next(c) == first)
            first = withdraw_cached_chunk(a, blocks[done]);
        else
            break;
    }
    arena_release(a, first, last);
    return done;
}

static NOINLINE void empty_depot(arena *a) {
    for (size_class k = FIRST_MEDIUM_CLASS; k < CLASS_COUNT && a->depot.bytes > 0; k++)
        for (void *block; depot_count(&a->depot, k) && depot_take(&a->depot, k, &block, 1);)
            merge_run(a, &block, 1);
}

/* Like slabs_put. */
static size_t put_chunks(arena *a, size_class k, void *const *blocks, size_t count, bool may_wait) {
    size_t done = 0;
    while (done < count && arena_of(blocks[done]) == a) {
        bool waits = may_wait && depot_put(&a->depot, k, blocks[done]);
        done += waits ? 1 : merge_run(a, blocks + done, count - done);
    }
    return done;
}

/* Puts back the blocks that are this arena's. Moves the others to the front, and counts them. */
static size_t put_own_blocks(arena *a, size_class k, void **blocks, size_t count, bool may_wait) {
    size_t others = 0;
    for (size_t i = 0; i < count;) {
        i += class_has_slabs(k) ? slabs_put(a, k, blocks + i, count - i)
                                : put_chunks(a, k, blocks + i, count - i, may_wait);
        if (i < count) __atomic_store_n(&blocks[others++], blocks[i++], __ATOMIC_RELAXED);
    }
    return others;
}

FLATTEN size_t arena_put_blocks(size_class k, void **blocks, size_t count, const arena *home) {
    if (class_has_slabs(k)) slabs_prefetch(k, blocks, count);

    size_t weight = class_footprint(k);
    while (count > 0) {
        arena *a = arena_of(blocks[0]);
        if (unlikely(!a)) misuse_report(FAULT_DOUBLE_FREE, blocks[0]);
        bool may_wait = home && a != home && relaxed_load(&a->threads) > 0;
        lock_acquire(&a->lock);
        size_t used = a->heap.used, waiting = a->depot.bytes,
               left = put_own_blocks(a, k, blocks, count, may_wait);
        if (unlikely(left == count)) misuse_report(FAULT_DAMAGED_TAG, blocks[0]);
        count = left;
        if (unlikely(waiting && depot_is_abandoned(&a->depot))) empty_depot(a);
        if (class_has_slabs(k)) weight = max_size(weight, slabs_bytes_per_slot(a, k) / 2);
        if (a->depot.bytes > waiting) weight = block_weight(k);
        if (a->heap.used != used) trim_if_due(a);
        lock_release(&a->lock);
    }
    return weight;
}

bool arena_has_block(const void *block, size_class k) {
    arena *a = arena_of(block);
    if (!a) return true;
    lock_acquire(&a->lock);
    size_class now;
    bool has =
        !page_map_find_block(block, &now) || now != k ||
        (class_has_slabs(k) ? slab_slot_is_free(block, k) : depot_holds(&a->depot, k, block));
    lock_release(&a->lock);
    return has;
}

/* ---- Giving memory back ---- */

/* Other threads may make slabs sparse while the lock is paused, so the work is bounded. */
bool arena_trim(arena *a, size_t pad) {
    lock_acquire(&a->lock);
    empty_depot(a);
    slabs_review(a, true);
    bool any = sweep_in_steps(a, a->heap.used / GRANULE / SWEPT_PER_PAUSE + 2);
    any |= trim_all(a, pad);
    lock_release(&a->lock);
    return any;
}

void arena_age(arena *a, uint64_t periods) {
    lock_acquire(&a->lock);
    trim_unused(a, periods);
    empty_depot(a);
    slabs_dissolve_empty(a);
    slabs_review(a, false);
    bool is_quiet = relaxed_load(&a->lock.acquisitions) - a->acquisitions_when_aged < QUIET_CALLS;
    sweep_in_steps(a, is_quiet ? PAUSES_PER_PERIOD : 0);
    a->acquisitions_when_aged = relaxed_load(&a->lock.acquisitions);
    trim_if_due(a);
    lock_release(&a->lock);
}

void arena_empty_depot(arena *a) {
    lock_acquire(&a->lock);
    empty_depot(a);
    trim_if_due(a);
    lock_release(&a->lock);
}

void arena_follow_settings(arena *a) {
    lock_acquire(&a->lock);
    if (reserve_pool_granted() > setting(SETTING_RESERVE)) reserve_forfeit(&a->reserve);
    empty_depot(a);
    trim_if_due(a);
    lock_release(&a->lock);
}
