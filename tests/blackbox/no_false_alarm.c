/* Whatever a correct program stores, or leaves unwritten, it is never accused of misuse. */
#include "harness/blackbox.h"

static batch list;

/* Writes every usable word of every block, then resizes or frees each in a random order. */
static void store_and_free(uintptr_t (*word_for)(const uintptr_t *block, size_t index)) {
    list = batch_of(4 + 256 * KIB / given->size);
    for (int round = 0; round < 4; round++) {
        for (size_t i = 0; i < list.count; i++) list.blocks[i] = served(malloc(given->size));
        for (size_t i = 0; i < list.count; i++) {
            uintptr_t *block = list.blocks[i];
            size_t words = malloc_usable_size(block) / sizeof *block;
            for (size_t j = 0; j < words; j++) block[j] = word_for(block, j);
        }
        require_sound_heap();
        batch_shuffle(list);
        for (size_t i = 0; i < list.count; i += 3)
            list.blocks[i] = served(realloc(list.blocks[i], given->size + 40));
        batch_free(list);
    }
}

static random_source random_words;

/* As in an empty circular list. */
static uintptr_t own_address(const uintptr_t *block, size_t index) {
    return (uintptr_t)(block + index / 2 * 2);
}

static uintptr_t link_to_another_block(const uintptr_t *block, size_t index) {
    (void)block;
    return (uintptr_t)list.blocks[random_below(&random_words, list.count)] - index % 2 * 8;
}

static uintptr_t size_with_flags(const uintptr_t *block, size_t index) {
    return malloc_usable_size((void *)block) + index % 2 * 8 + random_below(&random_words, 8);
}

static void pointers_to_themselves(void) {
    store_and_free(own_address);
}

static void pointers_to_each_other(void) {
    store_and_free(link_to_another_block);
}

static void words_that_look_like_tags(void) {
    store_and_free(size_with_flags);
}

static void every_byte_value(void) {
    for (int byte = 0; byte < 256; byte++) {
        void *block = served(malloc(given->size));
        free(memset(block, byte, given->size < KIB ? given->size : KIB));
    }
}

/* The marks of earlier blocks lie all through these, and realloc carries them to new places. */
static void blocks_that_are_never_written(void) {
    random_source random = {given->size};
    list = batch_of(3000);
    for (int phase = 0; phase < 40; phase++) {
        size_t most = random_size(&random, 32, given->size);
        for (size_t i = 0; i < list.count; i++) {
            size_t size = random_size(&random, most / 2, most);
            list.blocks[i] = served(realloc(list.blocks[i], size));
        }
        batch_shuffle(list);
        batch_free((batch){list.blocks, list.count - random_below(&random, 2) * 500});
        if (phase % 3 == 0) quarry_thread_idle();
    }
}

/* A program may copy bytes that it never wrote, such as padding, and later copy them back. */
static void unwritten_bytes_saved_and_restored(void) {
    char *saved = process_map(given->size);
    for (int round = 0; round < 1000; round++) {
        size_t length = given->size < KIB ? given->size : KIB;
        void *block = served(malloc(given->size));
        memcpy(saved, block, length);
        free(block);
        free(memcpy(served(malloc(given->size)), saved, length));
    }
}

static const scenario scenarios[] = {
    AT_EVERY_SIZE(pointers_to_themselves),
    AT_EVERY_SIZE(pointers_to_each_other),
    AT_EVERY_SIZE(words_that_look_like_tags),
    AT_EVERY_SIZE(every_byte_value),
    AT_EVERY_SIZE(unwritten_bytes_saved_and_restored),
    SCENARIO(blocks_that_are_never_written, .size = KIB),
    SCENARIO(blocks_that_are_never_written, .size = 40 * KIB),
    SCENARIO(blocks_that_are_never_written, .size = 4 * KIB, OPTIONS("fill_on_free=on")),
    SCENARIO(blocks_that_are_never_written, .size = 4 * KIB, OPTIONS("perturb=90")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
