#include "subject.h"

#include <quarry/sma.h>

#include <sys/mman.h>

#define BUFFER_SIZE (48 * MIB)

quarry_heap *heap;

static enum { ARENA, MALLOC, SMA, HEAP } family;

static quarry_heap_config config_of(const char *name) {
    if (!strcmp(name, "heap")) return (quarry_heap_config){.name = "plain"};
    if (!strcmp(name, "pools"))
        return (quarry_heap_config){.pool_sizes = {32, 100, 5000},
                                    .placement = QUARRY_NEXT_FIT,
                                    .merging = QUARRY_MERGE_INCREMENTAL};
    REQUIRE(!strcmp(name, "buffer"));
    char *buffer =
        mmap(NULL, BUFFER_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(buffer != MAP_FAILED);
    return (quarry_heap_config){
        .buffer = buffer + 1, .buffer_size = BUFFER_SIZE - 1, .split = QUARRY_SPLIT_END};
}

void use_kind(const char *name) {
    static const char *const families[] = {[ARENA] = "arena", [MALLOC] = "malloc", [SMA] = "sma"};
    while (family < HEAP && strcmp(name, families[family]) != 0) family++;
    if (family != HEAP) return;
    quarry_heap_config config = config_of(name);
    REQUIRE(heap = quarry_heap_create(&config, sizeof config, NULL));
}

static void *served(void *block) {
    REQUIRE(block);
    if (family == ARENA || family == MALLOC) REQUIRE(quarry_owns(block));
    return block;
}

void *take_zeroed(size_t size) {
    if (family == SMA) return NULL;
    if (family == HEAP) return served(quarry_heap_calloc(heap, 1, size));
    return served(family == ARENA ? quarry_calloc(1, size) : calloc(1, size));
}

void *take_aligned(size_t alignment, size_t size) {
    if (family == SMA) return NULL;
    if (family == HEAP) return served(quarry_heap_aligned_alloc(heap, alignment, size));
    return served((family == ARENA ? quarry_aligned_alloc : aligned_alloc)(alignment, size));
}

void *take(size_t size) {
    if (family == SMA) return served(sma_malloc((int)size));
    if (family == HEAP) return served(quarry_heap_malloc(heap, size));
    return served(family == ARENA ? quarry_malloc(size) : malloc(size));
}

void *resize(void *block, size_t size) {
    if (family == SMA) return served(sma_realloc(block, (int)size));
    if (family == HEAP) return served(quarry_heap_realloc(heap, block, size));
    return served(family == ARENA ? quarry_realloc(block, size) : realloc(block, size));
}

void give(void *block) {
    if (family == SMA)
        sma_free(block);
    else if (family == HEAP)
        quarry_heap_free(heap, block);
    else
        (family == ARENA ? quarry_free : free)(block);
}
