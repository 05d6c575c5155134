/* The core's functions that hand out or take back blocks. The build renames each to unwatched_NAME,
 * and this folder defines NAME. The rest of the API is the core's own. */
#pragma once

#include <quarry.h>
#include <quarry/sma.h>

#define UNWATCHED(name) __attribute__((visibility("hidden"))) __typeof__(name) unwatched_##name

UNWATCHED(quarry_malloc);
UNWATCHED(quarry_calloc);
UNWATCHED(quarry_realloc);
UNWATCHED(quarry_aligned_alloc);
UNWATCHED(quarry_free);

UNWATCHED(quarry_heap_malloc);
UNWATCHED(quarry_heap_calloc);
UNWATCHED(quarry_heap_realloc);
UNWATCHED(quarry_heap_aligned_alloc);
UNWATCHED(quarry_heap_free);

UNWATCHED(sma_malloc);
UNWATCHED(sma_realloc);
UNWATCHED(sma_free);
