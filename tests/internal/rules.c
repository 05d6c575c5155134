#include "rules.h"

#include "arena/slab.h"
#include "tcache/storage.h"

void *blocks[BLOCKS_MAX];

void begin(void) {
    jump_periods(1);
    REQUIRE(thread_home() == MAIN_ARENA);
    force_setting(SETTING_CACHE_TOTAL, 64 * MIB);
}

void let_periods_pass(size_t count) {
    for (size_t i = 0; i < count; i++) jump_periods(1);
}

void make_slow_call(void) {
    cache *c;
    REQUIRE(thread_enter(&c));
    thread_leave(c);
}

cache *warm_cache(void) {
    for (size_t i = 0; i < WARM_UP_CALLS; i++) make_slow_call();
    return thread_cache;
}

char *allocate(size_t size) {
    char *block = quarry_malloc(size);
    REQUIRE(block);
    return block;
}

void allocate_blocks(size_t size, size_t count) {
    REQUIRE_AT_MOST(count, BLOCKS_MAX);
    for (size_t i = 0; i < count; i++) blocks[i] = allocate(size);
}

void free_blocks(size_t count) {
    for (size_t i = 0; i < count; i++) quarry_free(blocks[i]);
}

void play_round(size_t size, size_t count) {
    allocate_blocks(size, count);
    free_blocks(count);
}

void make_sparse_slabs(size_t size, size_t bytes) {
    size_class k = class_of_size(size);
    size_t count = bytes / slab_layouts[k].size * slab_layouts[k].capacity;
    MAIN_ARENA->slabs[k].requests = REQUESTS_BEFORE_A_SLAB;
    allocate_blocks(size, count);
    for (size_t i = 0; i < count; i++)
        if (blocks[i] != slab_slot(slab_of(blocks[i], k), k, 0)) quarry_free(blocks[i]);
}

void set_capacity(size_class k, size_t capacity) {
    cache *c;
    REQUIRE(thread_enter(&c));
    storage_grow_bin(c, k, capacity);
    thread_leave(c);
    REQUIRE_EQUAL(c->capacities[k], capacity);
}

void force_setting(setting_id id, size_t value) {
    relaxed_store(&settings[id], value);
}

void verify(void) {
    require_no_problem(quarry_verify());
}
