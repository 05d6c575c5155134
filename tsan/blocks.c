/* A block is removed before Quarry gets it back, since another thread may then add it at once. */
#include "blocks.h"

#include "unwatched_core.h"

void __interceptor_free(void *block);

/* See CMakeLists.txt. */
const char quarry_tsan_anchor = 0;

/* The program may use all of a block, not only what it asked for. */
static void *added(void *block, call c) {
    if (block) sanitizer_add_block(block, quarry_usable_size(block), c);
    return block;
}

static void *removed(void *block, call c) {
    if (block) sanitizer_remove_block(block, quarry_usable_size(block), c);
    return block;
}

void *blocks_malloc(size_t size, call c) {
    return added(unwatched_quarry_malloc(size), c);
}

void *blocks_calloc(size_t count, size_t size, call c) {
    return added(unwatched_quarry_calloc(count, size), c);
}

void *blocks_aligned_alloc(size_t alignment, size_t size, call c) {
    return added(unwatched_quarry_aligned_alloc(alignment, size), c);
}

/* The result is a new block even if it has not moved, as C says. */
void *blocks_realloc(void *block, size_t size, call c) {
    void *resized = unwatched_quarry_realloc(removed(block, c), size);
    bool has_failed = !resized && size != 0;
    added(has_failed ? block : resized, c);
    return resized;
}

void blocks_free(void *block, call c) {
    unwatched_quarry_free(removed(block, c));
}

void blocks_free_any(void *block, call c) {
    if (quarry_owns(block))
        blocks_free(block, c);
    else if (block)
        __interceptor_free(block);
}

/* ---- <quarry.h>. As in libquarry-core, these take only Quarry's blocks. ---- */

void *quarry_malloc(size_t size) {
    return blocks_malloc(size, THIS_CALL);
}

void *quarry_calloc(size_t count, size_t size) {
    return blocks_calloc(count, size, THIS_CALL);
}

void *quarry_aligned_alloc(size_t alignment, size_t size) {
    return blocks_aligned_alloc(alignment, size, THIS_CALL);
}

void *quarry_realloc(void *block, size_t size) {
    return blocks_realloc(block, size, THIS_CALL);
}

void quarry_free(void *block) {
    blocks_free(block, THIS_CALL);
}
