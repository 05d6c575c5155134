#include "request/allocate.h"

#include "guard/guard.h"
#include "request/checked.h"
#include "request/free.h"
#include "request/route.h"
#include "request/startup.h"
#include "sampling/occasions.h"
#include "sampling/sampler.h"
#include "tcache/housekeeping.h"
#include "tcache/thread.h"
#include "text/text.h"

#include <errno.h>
#include <string.h>

static bool give_back_everything(size_t pad) {
    free_deferred_blocks();
    size_t before = footprint_now();
    thread_empty_cache();
    bool any = footprint_now() < before;
    return housekeeping_trim(pad) || any;
}

bool call_trim(size_t pad, const char *call) {
    startup_enter(call);
    if (CHECKED) checked_flush();
    return give_back_everything(pad);
}

static bool is_conceivable(size_t size) {
    return size < (size_t)1 << ADDRESS_BITS;
}

/* Memory may be free in caches, or kept by an arena as its reserve. */
static COLD void *trim_and_try_again(request r) {
    if (!is_conceivable(r.size)) return NULL;
    give_back_everything(0);
    return route_request(r);
}

static NOINLINE void *allocate_for(const void *caller, size_t size, size_t alignment, bool zeroed,
                                   const char *call) {
    startup_enter(call);
    size_t mean = unlikely(setting(SETTING_SAMPLING)) ? sampler_pick(size) : 0;
    request r = {size, alignment, mean ? KIND_SAMPLED : KIND_BLOCK, zeroed};
    void *block = guard_is_on() ? guard_allocate(r, thread_cache->gate, caller) : NULL;
    if (likely(!block)) block = CHECKED ? checked_allocate(r) : route_request(r);
    if (unlikely(!block) && (CHECKED || !(block = trim_and_try_again(r)))) return NULL;

    if (unlikely(mean)) sampler_record(block, size, mean, caller);
    if (unlikely(setting(SETTING_PERTURB)) && !zeroed)
        memset(block, ~(int)setting(SETTING_PERTURB), size);
    return block;
}

/* A request needs a little more than its size, so the limit is to blame if it is anywhere near. */
void *allocation_failed(size_t size) {
    bool is_at_limit = is_conceivable(size) && !footprint_has_room(size + MIB);
    if (is_at_limit && footprint_count_refusal() == 1)
        text_warn("%s: refused %zu bytes at the limit of %zu; further refusals are only counted",
                  current_call, size, setting(SETTING_LIMIT));
    if (is_at_limit) occasion_offer(OCCASION_LIMIT);
    errno = ENOMEM;
    return NULL;
}

/* Stands in for the hit path while sampling is on, and otherwise tries a larger class. */
INLINE void *try_cache_again(size_t size, size_t alignment) {
    cache *c = thread_cache;
    bool is_plain = alignment == BLOCK_ALIGNMENT;
    if (size >= c->size_limit) return is_plain ? sampler_try_cache(c, size) : NULL;
    size_class k = is_plain ? class_if_known(size) : class_of(size, alignment);
    return cache_pop_nearest(c, k, alignment);
}

/* The entry points jump to their slow halves, so those return to the program. */
INLINE void *allocate(size_t size, size_t alignment, bool zeroed, const char *call) {
    void *block = try_cache_again(size, alignment);
    if (block) return zeroed ? memset(block, 0, size) : block;
    return allocate_for(__builtin_return_address(0), size, alignment, zeroed, call);
}

void *allocate_plain(size_t size, const char *call) {
    return allocate(size, BLOCK_ALIGNMENT, false, call);
}

NOINLINE void *call_malloc_slowly(size_t size, const char *call) {
    void *block = allocate(size, BLOCK_ALIGNMENT, false, call);
    return likely(block) ? block : allocation_failed(size);
}

NOINLINE void *call_calloc_slowly(size_t size, const char *call) {
    void *block = allocate(size, BLOCK_ALIGNMENT, true, call);
    return likely(block) ? block : allocation_failed(size);
}

NOINLINE void *call_aligned_slowly(size_t alignment, size_t size, const char *call) {
    void *block = allocate(size, max_size(alignment, BLOCK_ALIGNMENT), false, call);
    return likely(block) ? block : allocation_failed(size);
}
