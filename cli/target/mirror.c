/* The mirror: a copy of the target's state, on which the library's own code for statistics runs.
 *
 * Some of the library's variables come with the files that this program shares with it. The rest
 * are defined here, with the two functions of the registry that the statistics call. */
#include "request/startup.h"
#include "support/fail.h"
#include "target/target.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    TRIES = 8,           /* to read something between two changes; a busy target allows no better */
    CACHES_MAX = 1 << 16 /* of each list */
};

const bool replaces_malloc = true;
slab_layout slab_layouts[FIRST_MEDIUM_CLASS];
struct direct_counts direct_counts;
guard_counters guard_counts;
_Atomic unsigned arena_count;
arena *arenas[ARENAS_MAX + 1];
lock registry_lock;
cache_list owned_caches, vacant_caches;
sample_tables sample_store;

static arena *arena_copies[ARENAS_MAX + 1];
static cache *cache_copies;
static size_t caches_copied, cache_room;

void registry_visit(void (*visit)(const cache *c, void *context), void *context) {
    for (size_t i = 0; i < caches_copied; i++) visit(&cache_copies[i], context);
}

census registry_census(size_t caches) {
    census sum = {.threads = owned_caches.count};
    for (size_t i = 0; i < min_size(caches, caches_copied); i++) {
        cached_total one = cache_total(&cache_copies[i]);
        sum.cached = (cached_total){sum.cached.bytes + one.bytes, sum.cached.blocks + one.blocks};
    }
    return sum;
}

/* ---- Reading without the lock ---- */

/* Whether a lock was free when `before` was read from it, and has not been taken since. */
static bool stayed_free(const target *t, const lock *address, const lock *before) {
    lock after;
    return !lock_is_busy(before) && target_read(t, address, &after, sizeof after) &&
           !lock_is_busy(&after) && after.acquisitions == before->acquisitions;
}

/* Leaves out the depot's blocks, which are most of an arena's size and of no interest. */
static bool read_arena_once(const target *t, const arena *address, arena *copy) {
    size_t skip_from = offsetof(arena, depot.blocks), rest = skip_from + sizeof copy->depot.blocks;
    return target_read(t, address, copy, skip_from) &&
           target_read(t, (const char *)address + rest, (char *)copy + rest, sizeof *copy - rest);
}

static bool read_arena(const target *t, const arena *address, arena *copy) {
    for (int tries = 0; tries < TRIES; tries++) {
        if (!read_arena_once(t, address, copy)) return false;
        if (stayed_free(t, &address->lock, &copy->lock)) break;
    }
    copy->heap.top = NULL; /* the statistics would follow it */
    return true;
}

static bool read_arenas(const target *t) {
    if (arenas_in_use() > ARENAS_MAX) return false;
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        if (!arena_copies[n]) arena_copies[n] = aligned_alloc(CACHE_LINE, sizeof(arena));
        if (!arena_copies[n]) fail("out of memory");
        if (!read_arena(t, arenas[n], arena_copies[n])) return false;
        arenas[n] = arena_copies[n];
    }
    return true;
}

/* A bin that moves while it is read has its top in one place and its base in another. */
static bool has_sound_bins(const cache *c) {
    for (size_class k = 0; k < CLASS_COUNT; k++)
        if (cache_count(c, k) > UINT16_MAX) return false;
    return true;
}

static bool read_cache(const target *t, const cache *address, cache *copy) {
    for (int tries = 0; tries < TRIES; tries++) {
        lock before;
        if (!target_read(t, &address->lock, &before, sizeof before) ||
            !target_read(t, &address->gate + 1, &copy->gate + 1, sizeof *copy - sizeof(gate)))
            return false;
        if (stayed_free(t, &address->lock, &before)) break;
    }
    return true;
}

/* Returns false if the list changed under it. Checking each link back also ends any cycle. */
static bool read_cache_list(const target *t, const cache_list *list) {
    const cache *address = list->first, *previous = NULL;
    for (size_t count = 0; address && count < CACHES_MAX; count++) {
        cache_copies = with_room(cache_copies, caches_copied, &cache_room, sizeof(cache));
        cache *copy = &cache_copies[caches_copied];
        if (!read_cache(t, address, copy) || copy->previous != previous) return false;
        caches_copied += has_sound_bins(copy);
        previous = address;
        address = copy->next;
    }
    return previous == list->last;
}

/* The blocks of a cache that is missed count as live. */
static void read_caches(const target *t) {
    const attach_directory *d = &t->directory;
    bool is_whole = false;
    for (int tries = 0; tries < TRIES && !is_whole; tries++) {
        caches_copied = 0;
        is_whole = target_read(t, d->owned_caches, &owned_caches, sizeof owned_caches) &&
                   read_cache_list(t, &owned_caches) &&
                   target_read(t, d->vacant_caches, &vacant_caches, sizeof vacant_caches) &&
                   read_cache_list(t, &vacant_caches);
    }
}

/* ---- Settings ---- */

static void bring_settings_into_range(void) {
    for (size_t id = 0; id < OPTION_ROWS; id++)
        relaxed_store(&settings[id], min_size(setting((setting_id)id), options[id].most));
}

/* A pattern may depend on the process id, which must be the target's and not this program's. */
static void expand_file_patterns(size_t pid) {
    for (pathname *pattern = file_patterns; pattern < file_patterns + FILE_SETTINGS; pattern++) {
        pathname name = {0};
        pattern->string[PATH_LENGTH_MAX] = '\0';
        memset(&pattern->too_long, 0, sizeof pattern->too_long);
        path_expand(&name, pattern, pid);
        *pattern = (pathname){0};
        path_append_escaped(pattern, word_of(name.string), KEEP_NONE);
    }
}

/* ---- All of it ---- */

#define READ_LISTED(name) \
    is_read &= target_read(t, t->directory.name, (void *)&(name), sizeof(name));

bool mirror_refresh(const target *t) {
    locks_bypassed = true; /* a lock in the copy may be held, and nobody here will release it */
    bool is_read = true;
    EACH_LISTED_VARIABLE(READ_LISTED)
    if (!is_read || !read_arenas(t)) return false;
    read_caches(t);
    mirror_labels(t);
    bring_settings_into_range();
    expand_file_patterns(target_own_pid(t));
    return target_is_there(t);
}
