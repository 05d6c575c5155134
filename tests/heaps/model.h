/* A naive model of a heap in one region, written from the manual: an array of pieces in address
 * order, searched from end to end. Addresses are those of blocks, so a piece ends where the next
 * one's block starts. */
#ifndef QUARRY_HEAPS_MODEL_H
#define QUARRY_HEAPS_MODEL_H

#include "fixture.h"

enum { MODEL_PIECES_MAX = 8192 };

typedef struct {
    uintptr_t start;
    size_t size;
    quarry_block_state state;
} piece;

typedef struct {
    quarry_heap_config config;
    piece pieces[MODEL_PIECES_MAX];
    size_t count;
    uintptr_t waiting[MODEL_PIECES_MAX]; /* oldest first */
    size_t waiting_count;
    uintptr_t rover;
} model;

/* Starts from the heap's one hole or top. */
void model_start(model *m, quarry_heap_config config, quarry_heap_block whole);

/* Returns where the block must be, or zero. Good fit leaves the heap some freedom, so there the
 * model follows `actual` if that is a good choice. `grown` is what the heap grew by in this call.
 */
uintptr_t model_allocate(model *m, size_t size, size_t alignment, uintptr_t actual, size_t grown);

void model_free(model *m, uintptr_t block);

#endif
