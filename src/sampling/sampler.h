/* Choosing which blocks to sample.
 *
 * Points fall at random on the stream of allocated bytes, a mean interval apart, and a block with
 * a point in it is sampled. So the gaps are exponential, and a thread may forget its countdown and
 * draw another at any time without bias.
 *
 * Small blocks stay on the hit path, which counts no bytes. It stops at random candidates, as often
 * as the largest small size needs (tcache/candidates.h), and those are thinned by their size. For
 * larger blocks the hit path is closed, and sampler_try_cache stands in for it.
 *
 * A sampled block is a chunk of KIND_SAMPLED or a direct mapping: no cache takes either, so the
 * fast path of free need not know. */
#pragma once

#include "map/request.h"
#include "sampling/samples.h"
#include "tcache/cache.h"

/* Returns a block if the cache has one and no sample is due. With sampling off it never does. */
INLINE void *sampler_try_cache(cache *c, size_t size) {
    if (size >= c->until_sample || size <= SMALL_MAX || size > MEDIUM_MAX) return NULL;
    void *block = cache_pop(c, class_of_size(size), 1);
    if (likely(block)) c->until_sample -= size;
    return block;
}

/* Counts a request. If it is to be sampled, returns the mean interval that picked it; else zero. */
size_t sampler_pick(size_t size);

/* A draw with the same odds that counts no request, for a block that stands for `weight` blocks.
 * Returns zero or at least the weight of a sample of this size, and on average `weight`. */
double sampler_draw_weight(size_t size, double weight);

/* Takes the sample. `caller` is the return address into the program, as far as that is known. */
void sampler_record(const void *block, request r, size_t mean, const void *caller);

/* False means certainly not. */
INLINE bool sampler_may_know(const void *block, bool is_chunk, bool is_direct) {
    return unlikely(relaxed_load(&samples_were_taken)) &&
           (is_direct || (is_chunk && tag_kind(chunk_tag(chunk_of(block))) == KIND_SAMPLED));
}

/* Must not be called from inside an allocation. */
void sampler_follow_settings(void);
