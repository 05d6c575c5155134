#include "jemalloc/handles.h"

#include <quarry.h>

#include "setting.h"

/* MALLOCX_ARENA and MALLOCX_TCACHE have 12 bits each, of which a few values mean something else. */
enum { ARENA_HANDLES = 4095, CACHE_HANDLES = 4094 };

/* Created arenas have the numbers from `first` to before `end`. Both are zero until there is one,
 * and `first` is set once. An arena that Quarry makes after `arenas` is raised may thus have no
 * number, and counts only in the totals. */
static _Atomic size_t first_created, end_of_created;

static _Atomic bool cache_exists[CACHE_HANDLES];

size_t handles_arena_limit(void) {
    size_t limit = atomic_load(&end_of_created);
    if (limit) return limit;
    limit = setting_read("arenas"); /* which may have been lowered since some were made */
    while (quarry_get_arena_stats(limit, NULL, 0)) limit++;
    return limit;
}

bool handles_arena_was_created(size_t index) {
    return index < atomic_load(&end_of_created) && index >= atomic_load(&first_created);
}

bool handles_create_arena(size_t *index) {
    atomic_compare_exchange_strong(&first_created, &(size_t){0}, handles_arena_limit());
    size_t end = atomic_load(&end_of_created);
    do {
        *index = max_size(end, atomic_load(&first_created));
        if (*index == ARENA_HANDLES) return false;
    } while (!atomic_compare_exchange_weak(&end_of_created, &end, *index + 1));
    return true;
}

bool handles_create_cache(size_t *index) {
    for (*index = 0; *index < CACHE_HANDLES; ++*index)
        if (!handles_cache_exists(*index) && !atomic_exchange(&cache_exists[*index], true))
            return true;
    return false;
}

bool handles_cache_exists(size_t index) {
    return index < CACHE_HANDLES && relaxed_load(&cache_exists[index]);
}

void handles_destroy_cache(size_t index) {
    relaxed_store(&cache_exists[index], false);
}
