/* Builds a small heap with some of everything, and stops for a debugger to save its core. */
#include "support/require.h"
#include "support/thread.h"

#include <quarry.h>
#include <quarry/heap.h>

#include <signal.h>

enum { KIB = 1024, SMALL_BLOCKS = 1024, SURVIVOR_EVERY = 200 };

static void thin_out(size_t size) {
    void *blocks[SMALL_BLOCKS];
    for (size_t i = 0; i < SMALL_BLOCKS; i++) REQUIRE((blocks[i] = quarry_malloc(size)));
    for (size_t i = 0; i < SMALL_BLOCKS; i++)
        if (i % SURVIVOR_EVERY) quarry_free(blocks[i]);
}

static void *allocate_chunks(void *unused) {
    for (size_t size = 2 * KIB; size < 32 * KIB; size *= 2) {
        REQUIRE(quarry_malloc(size));
        quarry_free(quarry_malloc(size));
    }
    return unused;
}

int main(void) {
    thin_out(64);
    quarry_trim(); /* the survivors become loose */
    REQUIRE(quarry_set_option("sample_interval", "8K") == 0);
    thin_out(32);
    allocate_chunks(NULL);
    thread_run_many(allocate_chunks, 1);
    REQUIRE(quarry_malloc(KIB * KIB));

    quarry_heap_config config = {.name = "subject"};
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, NULL);
    REQUIRE(heap && quarry_heap_malloc(heap, KIB));
    return raise(SIGTRAP);
}
