/* The blocks of private heaps and of the SMA interface. Finding the size of one takes a walk, so a
 * block is taken to be as long as was asked for, and freeing it counts as writing its first byte.
 */
#include "sanitizer.h"
#include "unwatched_core.h"

static void *renewed(void *block, size_t size, call c) {
    if (block) sanitizer_renew(block, size, c);
    return block;
}

static void *written(void *block, call c) {
    if (block) sanitizer_write(block, 1, c);
    return block;
}

void *quarry_heap_malloc(quarry_heap *heap, size_t size) {
    return renewed(unwatched_quarry_heap_malloc(heap, size), size, THIS_CALL);
}

void *quarry_heap_calloc(quarry_heap *heap, size_t count, size_t size) {
    return renewed(unwatched_quarry_heap_calloc(heap, count, size), count * size, THIS_CALL);
}

void *quarry_heap_aligned_alloc(quarry_heap *heap, size_t alignment, size_t size) {
    return renewed(unwatched_quarry_heap_aligned_alloc(heap, alignment, size), size, THIS_CALL);
}

void *quarry_heap_realloc(quarry_heap *heap, void *block, size_t size) {
    call c = THIS_CALL;
    return renewed(unwatched_quarry_heap_realloc(heap, written(block, c), size), size, c);
}

void quarry_heap_free(quarry_heap *heap, void *block) {
    unwatched_quarry_heap_free(heap, written(block, THIS_CALL));
}

void *sma_malloc(int size) {
    return renewed(unwatched_sma_malloc(size), (size_t)size, THIS_CALL);
}

void *sma_realloc(void *block, int size) {
    call c = THIS_CALL;
    return renewed(unwatched_sma_realloc(written(block, c), size), (size_t)size, c);
}

void sma_free(void *block) {
    unwatched_sma_free(written(block, THIS_CALL));
}
