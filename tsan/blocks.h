/* Quarry's calls, with each block announced to the sanitizer. */
#pragma once

#include "sanitizer.h"

void *blocks_malloc(size_t size, call c);
void *blocks_calloc(size_t count, size_t size, call c);
void *blocks_aligned_alloc(size_t alignment, size_t size, call c);
void *blocks_realloc(void *block, size_t size, call c);
void blocks_free(void *block, call c);

/* Also takes a block of the sanitizer's. */
void blocks_free_any(void *block, call c);
