/* The functions of <quarry/sma.h>. */
#include <quarry/sma.h>

#include "os/memory.h"
#include "private/private.h"
#include "request/startup.h"
#include "text/text.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

/* The most that may be free at the top. Half of it is kept when the break is lowered. */
#define SMA_TOP_MAX (128 * KIB)

char *sma_malloc_error;

static private_heap *sma_heap;

/* The record is static: one from the main arena could move the break, which these programs watch.
 * The step is a page short, to allow for what the top held before. */
static void create_sma_heap(void) {
    static private_heap record SPARSE;
    sma_heap = private_create_in(&record, &(quarry_heap_config){
                                              .name = "sma",
                                              .source = QUARRY_SOURCE_SBRK,
                                              .growth_step = SMA_TOP_MAX - os_page_size,
                                              .trim_threshold = SMA_TOP_MAX,
                                              .placement = QUARRY_WORST_FIT,
                                          });
}

static void *sma_fail(int error, const char *message) {
    __atomic_store_n(&sma_malloc_error, (char *)message, __ATOMIC_RELAXED);
    errno = error;
    return NULL;
}

static void *sma_out_of_memory(void) {
    return sma_fail(ENOMEM, "Error: Memory allocation failed!");
}

/* Begins a call. Returns false if the heap could not be created. */
static bool sma_enter(const char *call) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    startup_enter(call);
    pthread_once(&once, create_sma_heap);
    if (!sma_heap) sma_out_of_memory();
    return sma_heap != NULL;
}

static void *sma_resize(void *block, int size, const char *call) {
    if (size < 0) return sma_fail(EINVAL, "Error: The size is negative!");
    if (!sma_enter(call)) return NULL;
    void *resized = private_reallocate(sma_heap, block, (size_t)size);
    return resized || (block && size == 0) ? resized : sma_out_of_memory();
}

void *sma_malloc(int size) {
    return sma_resize(NULL, size, __func__);
}

void *sma_realloc(void *block, int size) {
    return sma_resize(block, size, __func__);
}

void sma_free(void *block) {
    if (sma_enter(__func__)) private_free(sma_heap, block);
}

void sma_mallopt(int policy) {
    if (policy != WORST_FIT && policy != NEXT_FIT)
        sma_fail(EINVAL, "Error: The policy is neither WORST_FIT nor NEXT_FIT!");
    else if (sma_enter(__func__))
        private_set_placement(sma_heap, policy == WORST_FIT ? QUARRY_WORST_FIT : QUARRY_NEXT_FIT);
}

/* Printing through stdout would make libc allocate its buffer; flushing it does not. */
void sma_mallinfo(void) {
    if (!sma_enter(__func__)) return;
    quarry_heap_stats stats = private_stats(sma_heap);
    fflush(stdout);
    text t = {.fd = STDOUT_FILENO};
    text_print(&t, "Total number of bytes allocated: %zu\n", stats.live);
    text_print(&t, "Total free space: %zu\n", stats.free);
    text_print(&t, "Size of largest contiguous free space (in bytes): %zu\n", stats.largest_free);
    text_flush(&t);
}
