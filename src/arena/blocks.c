#include "arena/blocks.h"

#include "arena/chunks.h"
#include "arena/gaps.h"
#include "arena/runs.h"
#include "arena/trim.h"
#include "map/loose.h"
#include "map/mark.h"

#include <string.h>

static bool enter_arena(arena *a, urgency u) {
    return u == NOW ? lock_take(&a->lock, false) : lock_acquire_if_free(&a->lock);
}

static void trim_and_leave(arena *a, urgency u) {
    if (u == NOW)
        trim_if_due(a);
    else
        trim_later(a);
    lock_release(&a->lock);
}

/* ---- Zeroing ---- */

static bool is_zero_page(const char *page) {
    if (CHECKED) return false; /* AddressSanitizer's memcmp checks its caller */
    return *(const uint64_t *)page == 0 && memcmp(page, page + 8, SMALLEST_PAGE - 8) == 0;
}

/* A zeroed block is often sparse. Reading a page that was never touched takes no memory, so only
 * the pages that are not zero already are written. */
static void zero_memory(char *start, char *end) {
    for (char *page = align_up(start, SMALLEST_PAGE); page + SMALLEST_PAGE <= end;
         page += SMALLEST_PAGE) {
        if (!is_zero_page(page)) continue;
        memset(start, 0, (size_t)(page - start));
        start = page + SMALLEST_PAGE;
    }
    memset(start, 0, (size_t)(end - start));
}

static NOINLINE void zero_block(span block, span clean) {
    clean = span_overlap(clean, block);
    if (clean.start) zero_memory(block.start, clean.start);
    zero_memory(clean.start ? clean.end : block.start, block.end);
}

/* ---- One block in a chunk of its own ---- */

static bool is_possible(size_t size, size_t alignment) {
    return size < CHUNK_LIMIT / 4 && alignment < CHUNK_LIMIT / 4;
}

static shape shape_for(request r, size_class k) {
    return (shape){k ? class_footprint(k) : chunk_size_for(r.size), r.alignment, 0};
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

FLATTEN void *arena_finish_request(arena *a, request r, size_class k) {
    chunk *c = NULL;
    span clean;
    if (class_has_slabs(k)) k = NO_CLASS;
    if (is_possible(r.size, r.alignment)) {
        shape s = shape_for(r, k);
        gaps_make_room(a, s);
        c = arena_cut(a, s, shape_worst_case(s), r.kind, &clean);
        if (c) enter_chunk(a, c, k);
    }
    lock_release(&a->lock);

    if (!c) return NULL;
    if (r.zeroed) zero_block(span_of(chunk_block(c), r.size), clean);
    mark_erase(chunk_block(c));
    return chunk_block(c);
}

FLATTEN bool arena_free(void *block, urgency u) {
    arena *a = arena_of(block);
    if (!enter_arena(a, u)) return false;
    withdraw_chunk(a, chunk_of(block));
    arena_release(a, chunk_of(block), chunk_of(block));
    trim_and_leave(a, u);
    return true;
}

bool arena_resize(void *block, size_t size, size_class k, chunk_kind kind) {
    if (!is_possible(size, BLOCK_ALIGNMENT)) return false;
    arena *a = arena_of(block);
    chunk *c = chunk_of(block);
    size = k ? class_footprint(k) : chunk_size_for(size);
    bool grows = size > chunk_size(c);

    lock_acquire(&a->lock);
    size_class old = withdraw_chunk(a, c);
    bool resized = !grows || arena_extend(a, c, size);
    if (!grows) heap_shrink(&a->heap, c, size);
    if (resized) chunk_set_kind(process_key, c, kind);
    enter_chunk(a, c, resized ? k : old);
    trim_and_leave(a, NOW);
    return resized;
}

/* ---- Taking many blocks of one class ---- */

size_t arena_cost(const arena *a, request r, size_class k) {
    if (class_has_slabs(k))
        return slabs_first_with_room(&a->slabs[k]) ? 0 : arena_fresh_bytes(a, slab_shape(k));
    if (depot_count(&a->depot, k) || !is_possible(r.size, r.alignment)) return 0;
    return arena_fresh_bytes(a, shape_for(r, k));
}

static size_t cut_chunks(arena *a, request r, size_class k, void **blocks, size_t count) {
    shape one = shape_for(r, k);
    gaps_make_room(a, one);
    chunk *c = arena_cut_row(a, heap_find(&a->heap, one), one, &count, KIND_BLOCK);
    if (!c) return 0;
    for (size_t i = count; i-- > 0; c = chunk_next(c)) {
        enter_chunk(a, c, k);
        mark_set(blocks[i] = chunk_block(c));
    }
    return count;
}

/* A zeroed block is cut alone, so that it is known which of its pages are clean. */
size_t arena_take_blocks(arena *a, request r, size_class k, void **blocks, size_t wanted) {
    if (class_has_slabs(k)) return gaps_take_small(a, k, r.alignment, blocks, wanted);
    size_t count = depot_take(&a->depot, k, r.alignment, blocks, wanted);
    for (size_t i = count; i > 0; i--) __builtin_prefetch(blocks[i - 1], 1); /* from another core */
    wanted = min_size(wanted, BATCH_BYTES / class_footprint(k));
    if (count || wanted <= 1 || r.zeroed || r.alignment > BLOCK_ALIGNMENT) return count;
    return cut_chunks(a, r, k, blocks, wanted);
}

/* ---- Putting them back ---- */

static chunk *withdraw_cached_chunk(arena *a, void *block) {
    bool was_intact = mark_is_set(block);
    if (unlikely(!withdraw_chunk(a, chunk_of(block)))) misuse_report(FAULT_DOUBLE_FREE, block);
    if (unlikely(!was_intact)) misuse_report(FAULT_WRITE_AFTER_FREE, block);
    return chunk_of(block);
}

/* Merges the first block, and those after it that lie beside it. Returns how many. */
static size_t merge_neighbours(arena *a, void *const *blocks, size_t count) {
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

size_t arena_merge_depot(arena *a, size_class k, size_t most) {
    size_t done = 0;
    for (void *block; done < most && depot_take(&a->depot, k, 1, &block, 1); done++)
        merge_neighbours(a, &block, 1);
    return done;
}

/* Puts back some blocks from the front, and returns how many: none if the first is another's. */
INLINE size_t put_some(arena *a, size_class k, void *const *blocks, size_t count, bool may_wait) {
    page_owner owner = page_map_owner(blocks[0]);
    if (owner.arena_number != a->number) return 0;
    if (likely(owner.slab_class == k)) return slab_put(a, k, blocks, count);
    if (class_has_slabs(k)) return runs_put(a, k, blocks, count);
    if (may_wait && depot_put(&a->depot, k, blocks[0])) return 1;
    return merge_neighbours(a, blocks, count);
}

/* Each turn of the loop serves one arena, and moves the blocks of the others to the front. */
FLATTEN put_result arena_put_blocks(size_class k, void **blocks, size_t count, const arena *home,
                                    urgency u) {
    if (class_has_slabs(k)) slabs_prefetch(k, blocks, count);
    put_result result = {count, class_footprint(k)};
    while ((count = result.left) > 0) {
        arena *a = arena_of(blocks[0]);
        if (unlikely(!a)) misuse_report(FAULT_DOUBLE_FREE, blocks[0]);
        bool may_wait = home && a != home && relaxed_load(&a->threads) > 0;
        if (!enter_arena(a, u)) break;
        size_t waiting = a->depot.bytes;
        result.left = 0;
        for (size_t i = 0, done; i < count; i += max_size(done, 1))
            if (!(done = put_some(a, k, blocks + i, count - i, may_wait)))
                blocks[result.left++] = blocks[i];
        if (class_has_slabs(k))
            result.weight = max_size(result.weight, slabs_bytes_per_slot(a, k) / 2);
        if (a->depot.bytes > waiting) result.weight = class_footprint(k) / DEPOT_BATCHES;
        trim_and_leave(a, u);
    }
    return result;
}

bool arena_has_block(const void *block, size_class k) {
    arena *a = arena_of(block);
    if (!a) return true;
    lock_acquire(&a->lock);
    size_class now;
    bool has = !page_map_find_block(block, &now) ? loose_size(block) != class_size(k)
               : now != k                        ? true
               : class_has_slabs(k)              ? slab_slot_is_free(block, k)
                                                 : depot_holds(&a->depot, k, block);
    lock_release(&a->lock);
    return has;
}
