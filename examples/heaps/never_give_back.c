/* myalloc and myfree over an mmap heap that never gives memory back: once it has grown, the same
 * work takes no system call and no page fault. myfree accepts a pointer to anywhere in a block. */
#include <quarry/heap.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static quarry_heap *heap;

static void create_heap(void) {
    const quarry_heap_config config = {.growth_step = 1 << 20, .never_give_back = true};
    heap = quarry_heap_create(&config, sizeof config, NULL);
}

void *myalloc(size_t size) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_heap);
    return heap ? quarry_heap_malloc(heap, size) : NULL;
}

void myfree(void *inside) {
    if (inside) quarry_heap_free(heap, quarry_heap_find(heap, inside, NULL));
}

static quarry_heap_stats do_some_work(void) {
    char *blocks[100];
    for (int i = 0; i < 100; i++)
        if (!(blocks[i] = myalloc(50000))) exit(EXIT_FAILURE);
    for (int i = 0; i < 100; i++) myfree(blocks[i] + i);

    quarry_heap_stats stats;
    quarry_heap_get_stats(heap, &stats, sizeof stats);
    printf("%zu bytes live, %zu kept\n", stats.live, stats.size);
    return stats;
}

int main(void) {
    quarry_heap_stats first = do_some_work(), second = do_some_work();
    return second.live == 0 && second.size == first.size ? EXIT_SUCCESS : EXIT_FAILURE;
}
