/* Pools of 64, 256 and 1024 bytes in front of a heap, with its map and a report of a leak. */
#include <quarry/heap.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(void) {
    const quarry_heap_config config = {
        .name = "messages", .pool_sizes = {64, 256, 1024}, .report_leaks = true};
    const char *error;
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, &error);
    if (!heap) {
        fprintf(stderr, "%s\n", error);
        return EXIT_FAILURE;
    }

    void *header = quarry_heap_malloc(heap, 48);
    void *body = quarry_heap_malloc(heap, 200);
    void *attachment = quarry_heap_malloc(heap, 5000); /* too large for a pool */
    quarry_heap_malloc(heap, 1000);                    /* never freed */

    quarry_heap_free(heap, body);
    quarry_heap_free(heap, attachment);
    quarry_heap_print_map(heap, STDOUT_FILENO);

    quarry_heap_free(heap, header);
    quarry_heap_destroy(heap);
    return EXIT_SUCCESS;
}
