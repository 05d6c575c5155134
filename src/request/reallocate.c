#include "request/reallocate.h"

#include "arena/blocks.h"
#include "arena/direct.h"
#include "request/allocate.h"
#include "request/checked.h"
#include "request/free.h"
#include "request/guarded.h"
#include "request/route.h"
#include "sampling/sampler.h"
#include "tcache/thread.h"

#include <string.h>

/* Copying so much takes less time than resizing a chunk under its arena's lock. */
#define QUICK_COPY_MAX (8 * KIB)

/* A block that grows by little gets a quarter more than it had, so that a buffer grown a byte at a
 * time is copied a bounded number of times over. */
INLINE size_t with_room_to_grow(size_t usable, size_t size) {
    return size > usable ? max_size(size, usable + usable / 4) : size;
}

/* The slack allowed is more than growth leaves, or the next call would undo it. */
INLINE bool still_suits(size_t usable, size_t size) {
    return size <= usable && usable - size <= usable * 2 / 5 + CHUNK_MIN;
}

static void *resize_where_it_is(void *block, block_place place, size_t size, chunk_kind kind) {
    if (place == IN_MAPPING) return direct_resize(block, size);
    size_class k = kind == KIND_BLOCK ? class_for_request(size, BLOCK_ALIGNMENT) : NO_CLASS;
    return arena_resize(arena_of(block), block, size, k, kind) ? block : NULL;
}

/* For the profiler, the result is a new block. */
static void *resize_without_copy(void *block, block_place place, size_t size) {
    if (place == IN_SLOT || size <= SMALL_MAX) return NULL;
    size_t mean = unlikely(setting(SETTING_SAMPLING)) ? sampler_pick(size) : 0;
    cache *c;
    if (!thread_enter(&c)) return NULL;
    bool may_be_sampled = sampler_may_know(block, place == IN_CHUNK, place == IN_MAPPING);
    block_sample *old = may_be_sampled ? samples_set_aside(block) : NULL;
    void *resized = resize_where_it_is(block, place, size, mean ? KIND_SAMPLED : KIND_BLOCK);
    if (unlikely(old)) samples_settle(old, resized ? NULL : block);
    thread_leave(c);
    if (resized && mean) sampler_record(resized, size, mean, __builtin_return_address(0));
    return resized;
}

static void *resize_or_move(void *block, block_info found, size_t size, const char *call) {
    void *result = resize_without_copy(block, found.place, size);
    if (result) return result;
    if (!(result = try_cache(size)) && !(result = allocate_plain(size, call))) return NULL;
    memcpy(result, block, min_size(size, found.usable));
    call_free(block, call);
    return result;
}

/* Under a memory checker the block moves whenever it can, so any use of the old one is caught. */
INLINE void *move_for_checker(void *block, size_t size, const char *call) {
    size_t old_size = checked_size(block, FAULT_USE_AFTER_FREE);
    void *moved = allocate_plain(size, call);
    if (!moved) return size <= old_size ? block : allocation_failed(size);
    checker_pause();
    memcpy(moved, block, min_size(size, old_size));
    checker_resume();
    checked_free(block);
    return moved;
}

static NOINLINE void *realloc_slowly(void *block, size_t size, const char *call) {
    current_call = call;
    if (size == 0) {
        call_free(block, call);
        return NULL;
    }
    if (CHECKED) return move_for_checker(block, size, call);
    if (guard_owns(block)) return guarded_realloc(block, size, call, __builtin_return_address(0));
    block_info found = block_find(block, FAULT_USE_AFTER_FREE);
    /* A slot that keeps a whole page stays too, since that may be a guard page. */
    bool keeps_a_page = found.place == IN_SLOT && size >= SMALLEST_PAGE && size <= found.usable;
    if (still_suits(found.usable, size) || keeps_a_page) return block;
    if (found.place == IN_CHUNK) block_check_tags(block);

    size_t generous = with_room_to_grow(found.usable, size);
    void *result = resize_or_move(block, found, generous, call);
    if (!result && generous > size) result = resize_or_move(block, found, size, call);
    /* That failure trimmed the arenas, which may have made room to remap, if not to copy. */
    if (!result) result = resize_without_copy(block, found.place, size);
    if (!result && size < found.usable) result = block; /* shrinking never fails */
    return result ? result : allocation_failed(size);
}

/* Not for a chunk that may be resized where it is. If that fails, the sample that was due is drawn
 * again, which is fair only if the requests with none due are drawn again too. */
INLINE void *try_cache_while_sampling(size_class k, size_t size) {
    return class_has_slabs(k) || size <= SMALL_MAX ? sampler_try_cache(thread_cache, size) : NULL;
}

static NOINLINE void *move_in_cache(void *block, size_class k, size_t size, const char *call) {
    size_t copied = min_size(size, class_size(k));
    if (copied > QUICK_COPY_MAX) return realloc_slowly(block, size, call);
    size_t generous = with_room_to_grow(class_size(k), size);
    void *moved = try_cache(generous);
    if (unlikely(!moved)) moved = try_cache_while_sampling(k, generous);
    if (unlikely(!moved)) return realloc_slowly(block, size, call);
    memcpy(moved, block, copied);
    if (!cache_push(thread_cache, k, block)) call_free_slowly(block, call);
    return moved;
}

void *call_realloc(void *block, size_t size, const char *call) {
    if (!block) { /* some interpreters allocate no other way */
        block = try_cache(size);
        return likely(block) ? block : call_malloc_slowly(size, call);
    }
    size_class k;
    if (!block_is_live(block, &k) || size == 0) return realloc_slowly(block, size, call);
    return still_suits(class_size(k), size) ? block : move_in_cache(block, k, size, call);
}
