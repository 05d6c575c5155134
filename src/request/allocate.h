/* Allocation: the hit path, and what every other request needs, such as sampling and errors. */
#pragma once

#include "tcache/cache.h"

/* The hit path. These return a block from the thread's cache, or NULL. */
INLINE void *try_cache(size_t size) {
    cache *c = thread_cache;
    return likely(size < c->size_limit) ? cache_pop(c, class_of_size(size), 1) : NULL;
}

INLINE void *try_cache_aligned(size_t size, size_t alignment) {
    cache *c = thread_cache;
    return likely(size < c->size_limit) ? cache_pop(c, class_of(size, alignment), alignment) : NULL;
}

/* Past the hit path. Each returns NULL and sets errno on failure. */
void *call_malloc_slowly(size_t size, const char *call);
void *call_calloc_slowly(size_t size, const char *call);
void *call_aligned_slowly(size_t alignment, size_t size, const char *call);

/* The two halves of call_malloc_slowly, for realloc, which may try again. */
void *allocate_replacement(size_t size, bool is_growing, const char *call);
COLD void *allocation_failed(size_t size);

/* Empties every cache and trims every arena. Says whether any memory went. */
bool call_trim(size_t pad, const char *call);
