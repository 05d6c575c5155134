#include "api/heap_config.h"

#include "os/memory.h"
#include "private/layout.h"

#include <string.h>

/* The first release's structure ended here. A smaller size is a slip, such as sizeof a pointer. */
#define FIRST_CONFIG_SIZE \
    (offsetof(quarry_heap_config, pool_sizes) + QUARRY_HEAP_POOLS_MAX * sizeof(size_t))

bool heap_config_has_alignment(size_t alignment) {
    return alignment == 0 || (is_power_of_two(alignment) && alignment < PRIVATE_REQUEST_LIMIT);
}

static const char *check_policies(const quarry_heap_config *c) {
    if ((unsigned)c->source > QUARRY_SOURCE_SBRK) return "source: is no quarry_source";
    if (!heap_config_has_placement(c->placement)) return "placement: is no quarry_placement";
    if ((unsigned)c->split > QUARRY_SPLIT_END) return "split: is no quarry_split";
    if ((unsigned)c->merging > QUARRY_MERGE_INCREMENTAL) return "merging: is no quarry_merging";
    if (!heap_config_has_alignment(c->alignment))
        return "alignment: must be a power of two below 4 TiB";
    for (size_t i = 0; i < QUARRY_HEAP_POOLS_MAX; i++)
        if (c->pool_sizes[i] >= PRIVATE_REQUEST_LIMIT) return "pool_sizes: must be below 4 TiB";
    return NULL;
}

static const char *check_buffer(const quarry_heap_config *c) {
    if (c->source != QUARRY_SOURCE_MMAP) return "source: must be zero for a heap in a buffer";
    if (c->growth_step) return "growth_step: must be zero for a heap in a buffer";
    if (c->limit) return "limit: must be zero for a heap in a buffer";
    if (c->trim_threshold) return "trim_threshold: must be zero for a heap in a buffer";

    uintptr_t start = (uintptr_t)c->buffer;
    if (c->buffer_size >= PRIVATE_REQUEST_LIMIT || (start ^ (start + c->buffer_size)) >= TREE_REACH)
        return "buffer_size: is too large";
    span region =
        layout_segment(span_of(c->buffer, c->buffer_size), max_size(c->alignment, BLOCK_ALIGNMENT));
    return region.start ? NULL : "buffer_size: is too small; see quarry_heap_buffer_size";
}

static const char *check_growth(const quarry_heap_config *c) {
    if (c->buffer_size) return "buffer: is NULL, though buffer_size is set";
    if (c->growth_step >= PRIVATE_REQUEST_LIMIT) return "growth_step: must be below 4 TiB";
    if (c->limit && c->limit < os_page_size) return "limit: must be a page or more";
    if (c->trim_threshold && c->never_give_back)
        return "trim_threshold: must be zero if never_give_back is set";
    return NULL;
}

const char *heap_config_read(quarry_heap_config *config, const void *given, size_t size) {
    *config = (quarry_heap_config){0};
    if (!given) return NULL;
    if (size < FIRST_CONFIG_SIZE) return "config_size: must be sizeof(quarry_heap_config)";
    for (size_t i = sizeof *config; i < size; i++)
        if (((const char *)given)[i]) return "config_size: covers a field that this library lacks";
    memcpy(config, given, min_size(size, sizeof *config));

    const char *problem = check_policies(config);
    if (problem) return problem;
    return config->buffer ? check_buffer(config) : check_growth(config);
}
