#include "request/allocate.h"

#include "guard/guard.h"
#include "request/checked.h"
#include "request/route.h"
#include "request/startup.h"
#include "sampling/labelling.h"
#include "sampling/occasions.h"
#include "sampling/sampler.h"
#include "text/text.h"

#include <errno.h>
#include <string.h>

bool call_trim(size_t pad, const char *call) {
    startup_enter(call);
    if (CHECKED) checked_flush();
    return route_give_back(pad);
}

/* A sandbox may forbid writing, unless the program has asked for a report. */
static bool may_warn(void) {
    return setting(SETTING_STATS) || setting(SETTING_LEAKS) || setting(SETTING_REPORT_FILE) ||
           setting(SETTING_MAP) || setting(SETTING_PROFILE);
}

/* A request needs a little more than its size, so the limit is to blame if it is anywhere near. */
void *allocation_failed(size_t size) {
    bool is_at_limit = route_is_conceivable(size) && !footprint_has_room(size + MIB);
    if (is_at_limit && footprint_count_refusal() == 1 && may_warn())
        text_warn("%s: refused %zu bytes at the limit of %zu; further refusals are only counted",
                  current_call, size, setting(SETTING_LIMIT));
    if (is_at_limit) occasion_offer(OCCASION_LIMIT);
    errno = ENOMEM;
    return NULL;
}

static request with_room_if_sampled(request r) {
    if (r.kind == KIND_SAMPLED) r.size = route_room_for_sample(r.size, r.alignment);
    return r;
}

/* For the profiler, guard pages, a memory checker or `perturb`. */
static NOINLINE void *allocate_observed(request r, const void *caller) {
    size_t mean = setting(SETTING_SAMPLING) ? sampler_pick(r.size) : 0;
    if (mean) r.kind = KIND_SAMPLED;
    void *block = guard_is_on() ? guard_allocate(r, thread_cache->hits_left, caller) : NULL;
    if (!block) block = CHECKED ? checked_allocate(r) : route_request(with_room_if_sampled(r));
    if (block && mean) sampler_record(block, r, mean, caller);
    if (block && setting(SETTING_PERTURB) && !r.zeroed)
        memset(block, ~(int)setting(SETTING_PERTURB), r.size);
    return block;
}

static NOINLINE void *allocate_for(const void *caller, request r, const char *call) {
    startup_enter(call);
    if (unlikely(CHECKED | setting(SETTING_SAMPLING) | setting(SETTING_PERTURB) | guard_is_on()))
        return allocate_observed(r, caller);
    return route_request(r);
}

/* The entry points jump to their slow halves, so those return to the program. */
INLINE void *allocate(request r, const char *call) {
    void *block = r.alignment == BLOCK_ALIGNMENT ? sampler_try_cache(thread_cache, r.size) : NULL;
    if (block) return r.zeroed ? memset(block, 0, r.size) : block;
    return allocate_for(__builtin_return_address(0), r, call);
}

void *allocate_replacement(size_t size, bool is_growing, const char *call) {
    request r = {size, BLOCK_ALIGNMENT, .is_growing = is_growing};
    if (!labelling_must_follow()) return allocate(r, call);
    r.kind = KIND_SAMPLED;
    return allocate_for(__builtin_return_address(0), r, call);
}

NOINLINE void *call_malloc_slowly(size_t size, const char *call) {
    void *block = allocate((request){size, BLOCK_ALIGNMENT, .zeroed = false}, call);
    return likely(block) ? block : allocation_failed(size);
}

NOINLINE void *call_calloc_slowly(size_t size, const char *call) {
    void *block = allocate((request){size, BLOCK_ALIGNMENT, .zeroed = true}, call);
    return likely(block) ? block : allocation_failed(size);
}

NOINLINE void *call_aligned_slowly(size_t alignment, size_t size, const char *call) {
    alignment = max_size(alignment, BLOCK_ALIGNMENT);
    void *block = allocate((request){size, alignment, .zeroed = false}, call);
    return likely(block) ? block : allocation_failed(size);
}
