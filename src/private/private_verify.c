/* The verifier of the invariants listed in private.h. It runs once the engine's has passed. */
#include "private/pools.h"

typedef struct block_census {
    size_t blocks, live, waiting;
    bool misaligned;
} block_census;

static void count_chunk(const private_heap *p, const segment *s, const chunk *c, void *context) {
    (void)s;
    block_census *found = context;
    tag t = chunk_tag(c);
    if (!(t & TAG_USED)) return;
    if (t & WAITING) {
        found->waiting++;
        return;
    }
    found->blocks++;
    found->live += tag_size(t) - TAG_SIZE;
    found->misaligned |= !is_aligned(chunk_block(c), p->alignment);
}

/* The list where a chunk with this tag should be waiting, or NULL. */
static const chunk_list *proper_list(const private_heap *p, const chunk *c, tag t) {
    if (!tag_is_valid(p->heap.key, c, t) || !(t & TAG_USED) || !(t & WAITING)) return NULL;
    if (t & OF_A_POOL) return &p->pools[pool_index_of(p, c)].waiting;
    return tag_size(t) <= p->deferred_bound ? &p->deferred : NULL;
}

/* `unseen` counts down the waiting chunks, which also ends a list that loops. */
static const char *verify_list(private_heap *p, const chunk_list *l, size_t *unseen) {
    size_t count = 0, bytes = 0;
    for (const freed *f = l->top; f; f = f->link) {
        const chunk *c = chunk_of(f);
        if ((*unseen)-- == 0 || !private_segment_of(p, c) || !is_aligned(f, BLOCK_ALIGNMENT) ||
            proper_list(p, c, chunk_tag(c)) != l)
            return "a pool or the deferred list holds what does not belong there";
        if (!freed_is_sealed(p->heap.key, f)) return "a block was written after it was freed";
        count++;
        bytes += chunk_size(c);
    }
    return count == l->count && bytes == l->bytes ? NULL : "a count of waiting blocks is wrong";
}

static const char *verify_blocks(private_heap *p) {
    block_census found = {0};
    private_visit(p, count_chunk, &found);
    if (found.misaligned) return "a block lacks the heap's alignment";
    if (found.blocks != p->blocks || found.live != p->live)
        return "a count of live blocks is wrong";
    if (p->merging == QUARRY_MERGE_INCREMENTAL && p->deferred.count > INCREMENTAL_WAITING_MAX)
        return "too many blocks wait to be merged";

    const char *problem = verify_list(p, &p->deferred, &found.waiting);
    for (size_t i = 0; i < p->pool_count && !problem; i++)
        problem = verify_list(p, &p->pools[i].waiting, &found.waiting);
    if (problem || !found.waiting) return problem;
    return "a freed block is in no pool and on no list";
}

const char *private_verify(private_heap *p) {
    private_enter(p);
    const char *problem = heap_verify(&p->heap);
    if (!problem) problem = verify_blocks(p);
    private_leave(p);
    return problem;
}
