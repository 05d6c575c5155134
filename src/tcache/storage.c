/* A bin that grows moves to the end of what is used. When that is full, they all move to a new
 * chunk, which is half as large again as they need. */
#include "tcache/storage.h"

#include <string.h>

static void *const empty_bin[] = {NULL, NULL};

static void place_bin(cache *c, size_class k, void **base, size_t count) {
    bool is_open = c->ends[k] != c->bases[k];
    c->bases[k] = base;
    cache_set_top(c, k, base + count);
    hit_store(c->ends[k], base + (is_open ? c->capacities[k] : 0));
}

static void move_bin(cache *c, size_class k) {
    void **base = c->storage + c->storage_used + 1;
    size_t count = cache_count(c, k);
    memcpy(base - 1, c->bases[k] - 1, (count + 1) * sizeof *base);
    place_bin(c, k, base, count);
    c->storage_used += c->capacities[k] + 1;
}

static size_t entries_needed(const cache *c) {
    size_t entries = CLASS_COUNT;
    for (size_class k = 0; k < CLASS_COUNT; k++) entries += c->capacities[k];
    return entries;
}

static bool replace_storage(cache *c, size_t size) {
    request r = {.size = size * sizeof(void *), .alignment = CACHE_LINE, .kind = KIND_RECORD};
    void **storage = arena_allocate(c->home, r, NO_CLASS), **old = c->storage;
    if (!storage) return false;

    c->storage = storage;
    c->storage_used = 0;
    c->storage_size = size;
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        if (c->capacities[k])
            move_bin(c, k);
        else
            place_bin(c, k, (void **)&empty_bin[1], 0);
    }
    if (old) arena_free(old, NOW);
    return true;
}

void storage_grow_bin(cache *c, size_class k, size_t capacity) {
    if (c->storage_used + capacity >= c->storage_size &&
        !replace_storage(c, (entries_needed(c) + capacity) * 3 / 2))
        return;
    c->capacities[k] = (uint16_t)capacity;
    move_bin(c, k);
    storage_open_bin(c, k);
}

/* A chunk of a page or two is not worth the arena's lock. */
void storage_fit(cache *c) {
    size_t size = entries_needed(c) * 3 / 2;
    if (c->storage_size > 2 * size + SMALLEST_PAGE / sizeof(void *)) replace_storage(c, size);
}

bool storage_reset(cache *c, urgency u) {
    for (size_class k = 0; k < CLASS_COUNT; k++) {
        c->capacities[k] = c->taken[k] = c->flushed[k] = 0;
        place_bin(c, k, (void **)&empty_bin[1], 0);
    }
    if (c->storage && !arena_free(c->storage, u)) return false;
    c->storage = NULL;
    c->storage_used = c->storage_size = 0;
    return true;
}
