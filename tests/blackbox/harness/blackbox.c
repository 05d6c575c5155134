#include "harness/blackbox.h"

#include <sys/wait.h>

void require_sound_heap(void) {
    free(filled(1));
    const char *damage = quarry_verify();
    if (damage) FAIL("quarry_verify: %s", damage);
}

quarry_stats stats(void) {
    quarry_stats now;
    quarry_get_stats(&now, sizeof now);
    return now;
}

size_t option(const char *key) {
    size_t value;
    REQUIRE_EQUAL(quarry_get_option(key, &value), 0);
    return value;
}

void *served(void *block) {
    REQUIRE(block != NULL);
    REQUIRE(quarry_owns(block));
    REQUIRE_EQUAL((uintptr_t)block % 16, 0);
    return block;
}

void *filled(size_t size) {
    return memset(served(malloc(size)), FILLER, size);
}

bool holds_only(const void *block, int byte, size_t size) {
    const unsigned char *bytes = block;
    return size == 0 || (bytes[0] == byte && memcmp(bytes, bytes + 1, size - 1) == 0);
}

void exercise_heap(void) {
    enum { BLOCKS = 48, MARKED = 16 };
    static _Thread_local random_source random;
    void *blocks[BLOCKS];
    for (int i = 0; i < BLOCKS; i++) {
        size_t size = i == 0 ? MAPPED_SIZE : random_size(&random, MARKED, BIG_CHUNK_SIZE);
        blocks[i] = memset(served(malloc(size)), i, MARKED);
    }
    for (int i = 0; i < BLOCKS; i++) {
        if (i % 8 == 0) blocks[i] = served(realloc(blocks[i], 2 * malloc_usable_size(blocks[i])));
        REQUIRE(holds_only(blocks[i], i, MARKED));
        free(blocks[i]);
    }
}

void *exercise_heap_in_thread(void *unused) {
    exercise_heap();
    return unused;
}

void require_in_forked_child(void (*body)(void)) {
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        body();
        require_sound_heap();
        _exit(0);
    }
    int status;
    REQUIRE(waitpid(child, &status, 0) == child);
    REQUIRE_EQUAL(status, 0);
}

batch batch_of(size_t count) {
    return (batch){process_map(count * sizeof(void *)), count};
}

void batch_fill(batch list, size_t size) {
    for (size_t i = 0; i < list.count; i++) list.blocks[i] = filled(size);
}

void batch_shuffle(batch list) {
    random_shuffle(&(random_source){list.count}, list.blocks, list.count);
}

static void free_every(batch list, size_t first, size_t stride) {
    for (size_t i = first; i < list.count; i += stride) {
        free(list.blocks[i]);
        list.blocks[i] = NULL;
    }
}

void batch_free(batch list) {
    free_every(list, 0, 1);
}

void batch_free_alternate(batch list) {
    free_every(list, 1, 2);
}
