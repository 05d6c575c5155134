/* jemalloc's two kinds of size class. A bin is one of Quarry's classes that has slabs. Quarry has
 * no fixed sizes beyond those, so the large extents are jemalloc's own: four to a doubling. */
#pragma once

#include <quarry.h>

size_t bins_count(void);

/* The bin must exist. The figures are fresh, and each call asks every arena and cache. */
quarry_class_stats bins_gather(size_t bin);

size_t bins_extent_count(void);
size_t bins_extent_size(size_t extent);
