/* An embedded-style memory manager: a static buffer, no system calls, and a free that only pushes
 * on a list. Neighbours merge when nothing fits. */
#include <quarry/heap.h>

#include <stdio.h>
#include <stdlib.h>

static char memory[64 * 1024];
static quarry_heap *heap;

/* Calling it again starts afresh. */
bool MemoryManagementInit(void) {
    const quarry_heap_config config = {.buffer = memory,
                                       .buffer_size = sizeof memory,
                                       .merging = QUARRY_MERGE_DEFERRED,
                                       .single_threaded = true};
    heap = quarry_heap_create(&config, sizeof config, NULL);
    return heap != NULL;
}

void *AllocMemory(size_t size) {
    return quarry_heap_malloc(heap, size);
}

void FreeMemory(void *block) {
    quarry_heap_free(heap, block);
}

static void show(const char *when) {
    quarry_heap_stats stats;
    quarry_heap_get_stats(heap, &stats, sizeof stats);
    printf("%-22s %5zu live, %5zu deferred, %5zu free\n", when, stats.live, stats.deferred,
           stats.free);
}

int main(void) {
    if (!MemoryManagementInit()) return EXIT_FAILURE;

    void *blocks[sizeof memory / 1000];
    size_t count = 0;
    while ((blocks[count] = AllocMemory(1000))) count++;
    show("full:");

    while (count > 0) FreeMemory(blocks[--count]);
    show("all freed:");

    void *large = AllocMemory(50000);
    show("after a large request:");
    return large == blocks[0] ? EXIT_SUCCESS : EXIT_FAILURE;
}
