#include "fixture.h"

#include "support/child.h"

quarry_heap *create(quarry_heap_config config) {
    const char *error;
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, &error);
    if (!heap) FAIL("%s", error);
    return heap;
}

quarry_heap *create_with_room(size_t room, quarry_heap_config config) {
    static _Alignas(4096) char buffer[4 * MB + 16 * KB];
    config.buffer = buffer;
    config.buffer_size = quarry_heap_buffer_size(room, config.alignment);
    REQUIRE_AT_MOST(config.buffer_size, sizeof buffer);
    return create(config);
}

void verify(quarry_heap *heap) {
    const char *problem = quarry_heap_verify(heap);
    if (problem) FAIL("%s", problem);
}

void verify_and_destroy(quarry_heap *heap) {
    verify(heap);
    quarry_heap_destroy(heap);
}

char *take(quarry_heap *heap, size_t size) {
    char *block = quarry_heap_malloc(heap, size);
    if (!block) FAIL("no room for %zu bytes", size);
    return block;
}

void take_many(quarry_heap *heap, char **blocks, size_t count, size_t size) {
    for (size_t i = 0; i < count; i++) blocks[i] = take(heap, size);
}

quarry_heap_stats stats_of(quarry_heap *heap) {
    quarry_heap_stats stats;
    quarry_heap_get_stats(heap, &stats, sizeof stats);
    return stats;
}

static int stop_at_address(const quarry_heap_block *block, void *context) {
    quarry_heap_block *wanted = context;
    if (block->address != wanted->address) return 0;
    *wanted = *block;
    return 1;
}

quarry_heap_block walk_to(quarry_heap *heap, const void *address) {
    quarry_heap_block found = {.address = (void *)address};
    return quarry_heap_walk(heap, stop_at_address, &found) ? found : (quarry_heap_block){0};
}

bool is_filled(const void *block, size_t size, int byte) {
    const unsigned char *bytes = block;
    return size == 0 || (bytes[0] == (unsigned char)byte && !memcmp(bytes, bytes + 1, size - 1));
}

void passes_in_child(void (*function)(void *)) {
    child_result result = child_call(function, NULL, NULL);
    if (result.status != 0) fail_msg("signal %d: %s", result.signal, result.err);
}
