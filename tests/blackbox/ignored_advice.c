/* Under some emulators madvise reports success and does nothing. */
#include "harness/blackbox.h"
#include "harness/filter.h"

#include <quarry/heap.h>
#include <stdatomic.h>
#include <sys/syscall.h>

static void calloc_gives_zeros(void) {
    filter_pretend(SYS_madvise);
    batch list = batch_of(12 * MIB / given->size);
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < list.count; i++) {
            list.blocks[i] = served(calloc(1, given->size));
            REQUIRE(holds_only(list.blocks[i], 0, given->size));
            memset(list.blocks[i], FILLER, given->size);
        }
        batch_free((batch){list.blocks, list.count - 1}); /* the last keeps the hole from the top */
        if (round != 1) malloc_trim(0);
        void *across = served(calloc(1, 900 * KIB));
        REQUIRE(holds_only(across, 0, 900 * KIB));
        free(memset(across, FILLER, 900 * KIB));
    }
}

static void so_does_a_private_heap(void) {
    filter_pretend(SYS_madvise);
    quarry_heap *heap =
        quarry_heap_create(&(quarry_heap_config){0}, sizeof(quarry_heap_config), NULL);
    REQUIRE(heap);
    for (int round = 0; round < 3; round++) {
        void *block = quarry_heap_calloc(heap, 1, MIB);
        REQUIRE(block && holds_only(block, 0, MIB) && quarry_heap_malloc(heap, MIB));
        quarry_heap_free(heap, memset(block, FILLER, MIB));
        quarry_heap_trim(heap);
    }
}

static atomic_bool is_over;
static atomic_size_t rounds;

static void *hit_until_over(void *byte) {
    for (; !is_over; rounds++) {
        void *held[16];
        for (size_t i = 0; i < COUNT_OF(held); i++)
            held[i] = memset(served(malloc(SLOT_SIZE)), (int)((uintptr_t)byte + i), SLOT_SIZE);
        for (size_t i = 0; i < COUNT_OF(held); i++) {
            REQUIRE(holds_only(held[i], (int)((uintptr_t)byte + i), SLOT_SIZE));
            free(held[i]);
        }
    }
    return NULL;
}

/* Closing another thread's cache needs a page to be dropped. If none is, its blocks must stay. */
static void no_block_gets_two_owners_or_is_lost(void) {
    filter_pretend(SYS_madvise);
    pthread_t threads[] = {thread_start(hit_until_over, (void *)0x20),
                           thread_start(hit_until_over, (void *)0x40)};
    size_t live = stats().live;
    for (int trims = 0; trims < 300; trims++) {
        for (size_t warm = rounds + 60; rounds < warm;) usleep(50);
        malloc_trim(0);
    }
    is_over = true;
    for (size_t i = 0; i < COUNT_OF(threads); i++) thread_join(threads[i]);
    malloc_trim(0);
    REQUIRE_EQUAL(stats().cached, 0);
    REQUIRE_AT_MOST(stats().live, live);
}

static const scenario scenarios[] = {
    AT_EVERY_SIZE(calloc_gives_zeros),
    SCENARIO(calloc_gives_zeros, .size = UNCACHED_CHUNK_SIZE, OPTIONS("reserve=0")),
    SCENARIO(calloc_gives_zeros, .size = MAPPED_SIZE, OPTIONS("mmap_max=0,huge_pages=always")),
    SCENARIO(calloc_gives_zeros, .size = CACHED_CHUNK_SIZE, OPTIONS("guard_interval=1")),
    SCENARIO(so_does_a_private_heap),
    SCENARIO(no_block_gets_two_owners_or_is_lost, OPTIONS("arenas=1")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
