/* A heap in the style of the allocator in "The C Programming Language": memory from sbrk that is
 * never returned, next fit, and blocks cut from the end of a hole. */
#include <quarry/heap.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(void) {
    const quarry_heap_config config = {.name = "K&R",
                                       .source = QUARRY_SOURCE_SBRK,
                                       .growth_step = 16 * 1024,
                                       .never_give_back = true,
                                       .placement = QUARRY_NEXT_FIT,
                                       .split = QUARRY_SPLIT_END};
    const char *error;
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, &error);
    if (!heap) {
        fprintf(stderr, "%s\n", error);
        return EXIT_FAILURE;
    }

    /* Leave a hole with a live block after it. */
    char *hole = quarry_heap_malloc(heap, 4000);
    quarry_heap_malloc(heap, 100);
    quarry_heap_free(heap, hole);

    /* These fill it from the end down. */
    char *first = quarry_heap_malloc(heap, 500);
    char *second = quarry_heap_malloc(heap, 500);
    bool descending = hole < second && second < first;

    quarry_heap_print_map(heap, STDOUT_FILENO);
    quarry_heap_destroy(heap);
    return descending ? EXIT_SUCCESS : EXIT_FAILURE;
}
