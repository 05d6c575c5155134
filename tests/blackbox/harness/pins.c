#include "harness/pins.h"

#include "harness/blackbox.h"

#include <quarry/heap.h>
#include <sys/mman.h>

enum { MOST_PINS = 4096, PINS_PER_BLOCK = 4, BLOCKS = 24 };

static char *pins[MOST_PINS];
static size_t pin_count, pins_forgotten;

void *pins_add(void *block, size_t size) {
    for (size_t i = 0; i < PINS_PER_BLOCK; i++) {
        char *byte = (char *)block + (size - 1) * i / (PINS_PER_BLOCK - 1);
        REQUIRE(pin_count < MOST_PINS);
        pins[pin_count++] = byte - (uintptr_t)byte % getpagesize();
    }
    return block;
}

void pins_forget(void *start, size_t size) {
    for (size_t i = pin_count; i-- > 0;) {
        if ((uintptr_t)pins[i] - (uintptr_t)start >= size) continue;
        pins[i] = pins[--pin_count];
        pins_forgotten++;
    }
}

void pins_check(void) {
    for (size_t i = 0; i < pin_count; i++) {
        unsigned char is_resident;
        if (mincore(pins[i], 1, &is_resident) != 0 || !(is_resident & 1))
            FAIL("the page at %p went, and the hook did not hear of it", (void *)pins[i]);
    }
}

static void *fill_and_pin(void *block, size_t size) {
    REQUIRE(block);
    pins_check();
    return pins_add(memset(block, FILLER, size), size);
}

/* ---- malloc ---- */

static void free_and_check(void *block) {
    free(block);
    pins_check();
}

/* Holes come first and the top last. The second round reuses what the first left. */
static void *pin_and_free_blocks(void *size_pointer) {
    size_t size = *(size_t *)size_pointer;
    void *blocks[BLOCKS];
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < BLOCKS; i++)
            blocks[i] = fill_and_pin(served(i % 3 ? malloc(size) : calloc(1, size)), size);
        for (size_t i = 0; i < BLOCKS; i += 4) {
            size_t resized = i % 8 ? size / 3 : size * 3;
            blocks[i] = fill_and_pin(served(realloc(blocks[i], resized)), resized);
        }
        for (size_t i = 1; i < BLOCKS; i += 2) free_and_check(blocks[i]);
        if (round) malloc_trim(0);
        for (size_t i = 0; i < BLOCKS; i += 2) free_and_check(blocks[i]);
    }
    malloc_trim(0);
    pins_check();
    return NULL;
}

void pins_exercise_malloc(size_t size) {
    size_t before = pins_forgotten;
    pin_and_free_blocks(&size);
    thread_run(pin_and_free_blocks, &size);
    REQUIRE_AT_LEAST(pins_forgotten - before, 4 * BLOCKS);
}

/* ---- Private heaps ---- */

static void pin_in_heap(quarry_heap *heap, void **blocks, size_t size) {
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = fill_and_pin(quarry_heap_malloc(heap, size), size);
}

static void exercise_private_heap(quarry_source source, size_t size) {
    quarry_heap_config config = {.source = source};
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, NULL);
    REQUIRE(heap);
    void *blocks[BLOCKS];
    size_t before = pins_forgotten;
    pin_in_heap(heap, blocks, size);
    blocks[0] = fill_and_pin(quarry_heap_realloc(heap, blocks[0], 2 * size), 2 * size);
    for (size_t i = 0; i < BLOCKS; i++) {
        if (i != BLOCKS / 2) quarry_heap_free(heap, blocks[i]);
        pins_check();
    }
    quarry_heap_trim(heap);
    pin_in_heap(heap, blocks, size);
    quarry_heap_reset(heap);
    pin_in_heap(heap, blocks, size);
    quarry_heap_destroy(heap);
    pins_check();
    REQUIRE_AT_LEAST(pins_forgotten - before, 4 * BLOCKS);
}

void pins_exercise_private_heaps(size_t size) {
    exercise_private_heap(QUARRY_SOURCE_MMAP, size);
    exercise_private_heap(QUARRY_SOURCE_SBRK, size);
}
