#include "jemalloc/bins.h"

#include "sizes.h"

enum { EXTENTS_PER_DOUBLING = 4 };

size_t bins_count(void) {
    static _Atomic size_t known;
    size_t count = relaxed_load(&known);
    while (quarry_get_class_stats(count, NULL, 0)) count++;
    if (!relaxed_load(&known)) relaxed_store(&known, count);
    return count;
}

quarry_class_stats bins_gather(size_t bin) {
    quarry_class_stats c = {0};
    quarry_get_class_stats(bin, &c, sizeof c);
    return c;
}

static size_t next_extent(size_t size) {
    size_t step = ((size_t)1 << floor_log2(size)) / EXTENTS_PER_DOUBLING;
    return round_down(size, step) + step;
}

size_t bins_extent_count(void) {
    size_t count = 0;
    for (size_t size = bins_extent_size(0); size <= REQUEST_MAX; size = next_extent(size)) count++;
    return count;
}

size_t bins_extent_size(size_t extent) {
    size_t size = bins_gather(bins_count() - 1).size;
    for (size_t i = 0; i <= extent; i++) size = next_extent(size);
    return size;
}
