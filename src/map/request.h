/* What a caller wants of the allocator. */
#pragma once

#include "heap/chunk.h"

typedef struct request {
    size_t size;
    size_t alignment; /* a power of two, at least BLOCK_ALIGNMENT */
    chunk_kind kind;
    bool zeroed;
    bool is_growing; /* it is to replace a smaller block, and may well grow again */
} request;
