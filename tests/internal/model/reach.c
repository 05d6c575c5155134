#include "model/reach.h"

#include "arena/arenas.h"
#include "map/loose.h"
#include "support/require.h"
#include "tcache/housekeeping.h"
#include "tcache/reclaim.h"

#include <quarry.h>

static bool reached[RARE_STATES][CLASS_COUNT];

void reach_note(rare_state state, size_class k) {
    reached[state][k] = reached[state][NO_CLASS] = true;
}

void reach_require(rare_state state, size_class k) {
    if (!reached[state][k]) FAIL("rare state %d was never reached in class %zu", state, k);
}

void reach_require_all(void) {
    for (rare_state state = 0; state < RARE_STATES; state++) reach_require(state, NO_CLASS);
}

size_class loose_class(const void *block) {
    size_t size = loose_size(block);
    return size ? class_of_slot(size) : NO_CLASS;
}

/* ---- Slabs that dissolve ---- */

static uint64_t slot_patterns[SHADOW_PLACES]; /* zero for a place that has no slot */
static size_t housekeeping_before;

static const cache *neighbours_cache;
static void *neighbours_slots[SHADOW_PLACES]; /* the last that it freed */

void reach_before_step(const shadow *s) {
    for (size_t i = 0; i < SHADOW_PLACES; i++)
        slot_patterns[i] = page_map_owner(s->places[i].start).slab_class ? s->places[i].pattern : 0;
    housekeeping_before = relaxed_load(&housekeeping_lock.acquisitions);
}

void reach_after_step(const shadow *s, bool has_trimmed) {
    bool has_kept_house = relaxed_load(&housekeeping_lock.acquisitions) != housekeeping_before;
    rare_state cause = has_trimmed      ? DISSOLVED_BY_A_TRIM
                       : has_kept_house ? DISSOLVED_BY_TIME
                                        : DISSOLVED_BY_GROWTH;
    for (size_t i = 0; i < SHADOW_PLACES; i++) {
        size_class k = loose_class(s->places[i].start);
        if (k && slot_patterns[i] == s->places[i].pattern) reach_note(cause, k);

        k = loose_class(neighbours_slots[i]);
        if (k && cache_holds(neighbours_cache, k, neighbours_slots[i]))
            reach_note(DISSOLVED_UNDER_ANOTHER_CACHE, k);
        if (!page_map_owner(neighbours_slots[i]).slab_class) neighbours_slots[i] = NULL;
    }
}

void reach_free_as_neighbour(void *block) {
    static size_t count;
    if (loose_class(block)) reach_note(LOOSE_FREED_BY_ANOTHER_THREAD, loose_class(block));
    if (page_map_owner(block).slab_class) neighbours_slots[count++ % SHADOW_PLACES] = block;
    quarry_free(block);
    neighbours_cache = thread_cache;
}

/* ---- Where a block comes from ---- */

static size_t used_away_from(const arena *home) {
    size_t used = 0;
    for (unsigned n = 1; n <= arenas_in_use(); n++)
        if (arenas[n] != home) used += arenas[n]->heap.used;
    return used;
}

void *reach_allocate(size_t alignment, size_t size) {
    const arena *home = thread_cache->home;
    size_class k = class_of(size, alignment);
    const slab_lists *lists = home && class_has_slabs(k) ? &home->slabs[k] : NULL;
    size_t used = used_away_from(home);
    size_t slabs = lists ? lists->count : 0, loose = lists ? lists->loose_out : 0;

    void *block = alignment == 1 ? quarry_malloc(size) : quarry_aligned_alloc(alignment, size);
    if (lists && lists->loose_out > loose && lists->count == slabs) reach_note(CUT_FROM_A_HOLE, k);
    if (home && used_away_from(home) > used)
        reach_note(k ? BORROWED_WITH_A_CLASS : BORROWED_WITH_NONE, k);
    return block;
}
