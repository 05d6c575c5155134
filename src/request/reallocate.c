#include "request/reallocate.h"

#include "arena/blocks.h"
#include "guard/guard.h"
#include "map/direct.h"
#include "request/allocate.h"
#include "request/checked.h"
#include "request/free.h"
#include "request/route.h"
#include "sampling/labelling.h"
#include "sampling/sampler.h"
#include "tcache/thread.h"

#include <string.h>

/* A growing block would look like one that has shrunk, so it is allowed twice the slack. */
INLINE bool still_suits(size_t usable, size_t size, bool is_growing) {
    return size <= usable && usable - size <= (usable / SLACK_FRACTION << is_growing) + CHUNK_MIN;
}

/* A block that grows by little gets what slack is allowed, so that a buffer grown a byte at a time
 * is copied a bounded number of times over. Only a medium chunk can be known to be growing. */
INLINE size_t with_room_to_grow(size_t usable, size_t size) {
    size_t most = usable + usable / (SLACK_FRACTION / 2 - 1);
    if (size <= usable || size >= most) return size;
    size_class k = most > SMALL_MAX ? class_for_request(most, BLOCK_ALIGNMENT) : NO_CLASS;
    if (k <= FIRST_MEDIUM_CLASS)
        return max_size(size, usable + usable / SLACK_FRACTION + CHUNK_MIN - BLOCK_ALIGNMENT);
    k -= !still_suits(class_size(k), size, true);
    return max_size(size, class_size(k) - TAG_SIZE);
}

static void *resize_where_it_is(void *block, block_place place, size_t size, chunk_kind kind) {
    if (place == IN_MAPPING) return direct_resize(block, size);
    if (kind == KIND_SAMPLED) size = route_room_for_sample(size, BLOCK_ALIGNMENT);
    size_class k = kind == KIND_BLOCK ? class_for_request(size, BLOCK_ALIGNMENT) : NO_CLASS;
    return arena_resize(block, size, k, kind) ? block : NULL;
}

/* For the profiler, the result is a new block. */
static void *resize_without_copy(void *block, block_place place, size_t size) {
    if (place == IN_SLOT || size <= SMALL_MAX) return NULL;
    size_t mean = unlikely(setting(SETTING_SAMPLING)) ? sampler_pick(size) : 0;
    cache *c;
    if (!thread_enter(&c)) return NULL;
    bool may_be_sampled = sampler_may_know(block, place == IN_CHUNK, place == IN_MAPPING);
    block_sample *old = may_be_sampled ? samples_set_aside(block) : NULL;
    chunk_kind kind = mean || labelling_must_follow() ? KIND_SAMPLED : KIND_BLOCK;
    void *resized = resize_where_it_is(block, place, size, kind);
    if (unlikely(old)) samples_settle(old, resized ? NULL : block);
    thread_leave(c);
    if (resized && mean)
        sampler_record(resized, (request){.size = size, .alignment = BLOCK_ALIGNMENT}, mean,
                       __builtin_return_address(0));
    return resized;
}

static void *resize_or_move(void *block, block_info found, size_t size, const char *call) {
    void *result = resize_without_copy(block, found.place, size);
    if (result) return result;
    if (!labelling_must_follow()) result = try_cache(size);
    if (!result && !(result = allocate_replacement(size, size > found.usable, call))) return NULL;
    memcpy(result, block, min_size(size, found.usable));
    call_free(block, call);
    return result;
}

/* At guard pages or under a memory checker, the block moves whenever it can, so that any use of the
 * old one is caught. One that shrinks and keeps its whole first page stays, since the program may
 * have made that inaccessible. */
static NOINLINE void *move_observed(void *block, size_t size, const char *call,
                                    const void *caller) {
    size_t old_size = CHECKED ? checked_size(block, FAULT_USE_AFTER_FREE)
                              : guard_usable_size(block, FAULT_USE_AFTER_FREE, caller);
    bool keeps_a_page =
        is_aligned(block, SMALLEST_PAGE) && size >= SMALLEST_PAGE && size < old_size;
    if (!CHECKED && (size == old_size || keeps_a_page)) return block;
    void *moved = allocate_replacement(size, false, call);
    if (!moved) return size <= old_size ? block : allocation_failed(size);
    if (CHECKED) checker_pause();
    memcpy(moved, block, min_size(size, old_size));
    if (CHECKED) checker_resume();
    free_observed(block, caller);
    return moved;
}

/* `generous` is the size with any room to grow. */
INLINE void *resize_to(void *block, block_info found, size_t size, size_t generous,
                       const char *call) {
    if (found.place == IN_CHUNK) block_check_tags(block);
    void *result = resize_or_move(block, found, generous, call);
    if (result && generous > size) page_map_set_growing(result, true);
    if (!result && generous > size) result = resize_or_move(block, found, size, call);
    /* That failure trimmed the arenas, which may have made room to remap, if not to copy. */
    if (!result) result = resize_without_copy(block, found.place, size);
    if (!result && size > found.usable && route_give_up_addresses(size - found.usable))
        result = resize_without_copy(block, found.place, size);
    if (!result && size < found.usable) result = block; /* shrinking never fails */
    return result ? result : allocation_failed(size);
}

INLINE void *resize_block(void *block, size_t size, const char *call, const void *caller) {
    if (CHECKED || guard_owns(block)) return move_observed(block, size, call, caller);
    block_info found = block_find(block, FAULT_USE_AFTER_FREE);
    /* A slot that keeps a whole page stays too, since that may be a guard page. */
    bool keeps_a_page = found.place == IN_SLOT && size >= SMALLEST_PAGE && size <= found.usable;
    bool is_growing = found.cached_as && page_map_entry(block) & ENTRY_IS_GROWING;
    if (still_suits(found.usable, size, is_growing) || keeps_a_page) return block;
    if (is_growing) page_map_set_growing(block, false);
    return resize_to(block, found, size, with_room_to_grow(found.usable, size), call);
}

/* ---- Once blocks have been sampled ----
 *
 * A sampled block belongs to no class, and has no mark for growing. Yet it must be sampled
 * anew at the same calls as the others of its size, or estimates would be biased. So its claim
 * describes its twin, the block that it would have been, and it moves when that would. */

/* Whether freeing the block would look for a claim, and the bytes that it has. */
static bool may_have_claim(const void *block, size_t *usable, const void *caller) {
    if (CHECKED || guard_owns(block)) {
        *usable = CHECKED ? checked_size(block, FAULT_USE_AFTER_FREE)
                          : guard_usable_size(block, FAULT_USE_AFTER_FREE, caller);
        return true;
    }
    block_info found = block_find(block, FAULT_USE_AFTER_FREE);
    *usable = found.usable;
    return sampler_may_know(block, found.place == IN_CHUNK, found.place == IN_MAPPING);
}

/* Notes that the twin moves, out of so much room. */
static void move_twin(relabelling *r, size_t room, size_t size) {
    size_t generous = with_room_to_grow(room, size);
    r->after.figures.twin = (request){generous, BLOCK_ALIGNMENT, .is_growing = generous > size};
    if (size > room)
        labelling_guess(r);
    else
        labelling_thin(r);
}

static void *resize_as_twin(relabelling *r, void *block, size_t size, const char *call) {
    block_info found = block_find(block, FAULT_USE_AFTER_FREE);
    const request *twin = &r->after.figures.twin;
    size_class k = class_for_request(twin->size, twin->alignment);
    size_t room = k ? class_size(k) : found.usable;
    r->twin_stays = still_suits(room, size, twin->is_growing && k >= FIRST_MEDIUM_CLASS);
    if (r->twin_stays)
        return size <= found.usable ? block : resize_to(block, found, size, room, call);
    move_twin(r, room, size);
    return resize_to(block, found, size, twin->size, call);
}

static NOINLINE void *resize_labelled(void *block, size_t size, const char *call,
                                      const void *caller) {
    relabelling r;
    size_t usable;
    labelling_begin(&r, block, may_have_claim(block, &usable, caller), size);
    bool has_twin = r.is_known && !CHECKED && !guard_owns(block);
    if (!has_twin) move_twin(&r, usable, size);
    void *result =
        has_twin ? resize_as_twin(&r, block, size, call) : resize_block(block, size, call, caller);

    void *kept = result ? result : block;
    bool has_claim = (r.is_known || r.is_sampled) && may_have_claim(kept, &usable, caller);
    labelling_end(has_claim ? kept : NULL, result ? &r.after : &r.before);
    return result;
}

/* ---- The call ---- */

static NOINLINE void *realloc_slowly(void *block, size_t size, const char *call) {
    current_call = call;
    if (size == 0) {
        call_free(block, call);
        return NULL;
    }
    if (unlikely(relaxed_load(&samples_were_taken)))
        return resize_labelled(block, size, call, __builtin_return_address(0));
    return resize_block(block, size, call, __builtin_return_address(0));
}

/* Not for a chunk that may be resized where it is. If that fails, the sample that was due is drawn
 * again, which is fair only if the requests with none due are drawn again too. */
INLINE void *try_cache_while_sampling(size_class k, size_t size) {
    return class_has_slabs(k) ? sampler_try_cache(thread_cache, size) : NULL;
}

static NOINLINE void *move_in_cache(void *block, size_t entry, size_t size, const char *call) {
    size_class k = entry_class(entry);
    size_t copied = min_size(size, class_size(k));
    if (copied > QUICK_COPY_MAX) return realloc_slowly(block, size, call);
    size_t generous = with_room_to_grow(class_size(k), size);
    void *moved = try_cache(generous);
    if (unlikely(!moved)) moved = try_cache_while_sampling(k, generous);
    if (unlikely(!moved)) return realloc_slowly(block, size, call);
    memcpy(moved, block, copied);
    if (entry & ENTRY_IS_GROWING) page_map_set_growing(block, false);
    if (generous > max_size(size, SMALL_MAX)) page_map_set_growing(moved, true);
    if (!cache_push(thread_cache, k, block)) call_free_slowly(block, call);
    return moved;
}

void *call_realloc(void *block, size_t size, const char *call) {
    if (!block) { /* some interpreters allocate no other way */
        block = try_cache(size);
        return likely(block) ? block : call_malloc_slowly(size, call);
    }
    size_t entry;
    if (!block_is_live(block, &entry) || size == 0) return realloc_slowly(block, size, call);
    if (still_suits(class_size(entry_class(entry)), size, entry & ENTRY_IS_GROWING)) return block;
    return move_in_cache(block, entry, size, call);
}
