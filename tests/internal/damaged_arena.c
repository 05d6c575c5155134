/* One damaged arena or cache for each invariant that they add to the engine's. */
#include "arena/arenas.h"
#include "arena/runs.h"
#include "damage.h"
#include "map/loose.h"
#include "model/fixtures.h"
#include "os/clock.h"
#include "tcache/cache.h"

#include <quarry.h>

enum { SLOT = 64, CACHED_SLOT = 128, FREE_SLOTS = 3 };

static size_class slot_class;
static slab *open_slab, *full_slab;
static slab_lists *lists;
static void *free_slot, *cached, *plain_chunk;
static size_class cached_class;

/* Leaves a full slab, one with a few free slots, a chunk of no class, and a cached block. */
static void build_arena(void) {
    static void *slots[SLOTS_MAX];
    clock_freeze(clock_milliseconds());
    cached = cache_a_block(CACHED_SLOT);
    cached_class = class_of(CACHED_SLOT, BLOCK_ALIGNMENT);
    request r = {.size = 4 * KIB, .alignment = BLOCK_ALIGNMENT};
    plain_chunk = arena_allocate(MAIN_ARENA, r, NO_CLASS);

    slot_class = class_of(SLOT, BLOCK_ALIGNMENT);
    take_whole_slab(slot_class, slots);
    full_slab = slab_of(slots[0], slot_class);
    take_slots(slot_class, slots, slab_layouts[slot_class].capacity);
    open_slab = slab_of(free_slot = slots[0], slot_class);
    put_slots(slot_class, slots, FREE_SLOTS);

    lists = &MAIN_ARENA->slabs[slot_class];
    REQUIRE(lists->first[SLAB_OPEN] == open_slab && open_slab->free_count == FREE_SLOTS);
    REQUIRE(plain_chunk && full_slab->state == SLAB_FULL);
    require_no_problem(quarry_verify());
}

/* ---- Slabs ---- */

static void overrun_into_slab(void) {
    memset(chunk_of(full_slab), 0, TAG_SIZE);
}

static void unprepare_slots_in_use(void) {
    full_slab->prepared = 0;
    for (size_t i = 0; i < slab_layouts[slot_class].capacity; i++)
        page_map_set_block(slab_slot(full_slab, slot_class, i), NO_CLASS);
}

static void write_to_free_slot(void) {
    ((mark *)free_slot)->self = NULL;
}

static void miscount_free_slots(void) {
    open_slab->free_count--;
}

static void call_full_slab_open(void) {
    full_slab->state = SLAB_OPEN;
}

static void list_full_slab(void) {
    lists->first[SLAB_OPEN] = full_slab;
}

static void list_under_wrong_state(void) {
    lists->first[SLAB_SPARSE] = open_slab;
    lists->first[SLAB_OPEN] = NULL;
}

static void break_back_link(void) {
    open_slab->previous = full_slab;
}

static void close_list_in_a_circle(void) {
    open_slab->next = open_slab;
}

static void unlist_open_slab(void) {
    lists->first[SLAB_OPEN] = NULL;
}

static void miscount_slabs(void) {
    lists->count++;
}

static void miscount_slots(void) {
    lists->slots_out++;
}

/* ---- The page map ---- */

static span granule_at(const void *address) {
    return span_of(align_down(address, GRANULE), GRANULE);
}

static span last_granule(void) {
    return granule_at(heap_top_end(&MAIN_ARENA->heap) - 1);
}

static void unmap_slab(void) {
    page_map_set_owner(granule_at(full_slab), (page_owner){MAIN_ARENA->number, NO_CLASS});
}

static void map_slab_as_medium(void) {
    page_map_set_owner(granule_at(full_slab), (page_owner){MAIN_ARENA->number, FIRST_MEDIUM_CLASS});
}

static void unmap_slots(void) {
    page_map_set_block(slab_slot(full_slab, slot_class, 0), NO_CLASS);
}

static void map_chunk_as_larger(void) {
    page_map_set_block(plain_chunk, CLASS_COUNT - 1);
}

static void disown_granule(void) {
    page_map_set_owner(last_granule(), (page_owner){0, NO_CLASS});
}

static void map_phantom_slab(void) {
    page_map_set_owner(last_granule(), (page_owner){MAIN_ARENA->number, slot_class});
}

static void map_phantom_block(void) {
    page_map_set_block(align_up((char *)plain_chunk + 1, KIB), FIRST_MEDIUM_CLASS);
}

/* ---- Runs ---- */

enum { LOOSE = 32 };

/* Returns the first of two blocks in a run, which have a gap of their own size between them. */
static char *build_run(void) {
    static void *slots[SLOTS_MAX];
    size_class k = class_of_size(LOOSE);
    take_whole_slab(k, slots);
    for (size_t i = 0; i < slab_layouts[k].capacity; i++)
        if (i != 100 && i != 102) put_slots(k, &slots[i], 1);
    REQUIRE(runs_replace_slab(MAIN_ARENA, slab_of(slots[100], k), k));
    REQUIRE(loose_size(slots[100]) == LOOSE &&
            (void *)chunk_next(chunk_of(slots[100])) > slots[102]);
    require_no_problem(quarry_verify());
    return slots[100];
}

static void write_to_gap_in_run(void) {
    build_run()[LOOSE + given->size] ^= 1;
}

static void unmap_one_loose_block(void) {
    loose_toggle(span_of(build_run() + 2 * LOOSE, LOOSE));
}

static void unmap_whole_run(void) {
    char *first = build_run();
    loose_toggle(span_of(first, LOOSE));
    loose_toggle(span_of(first + 2 * LOOSE, LOOSE));
}

/* `size` is the new one: of a class or of none, but past the end of the run. */
static void lengthen_loose_block(void) {
    char *last = build_run() + 2 * LOOSE;
    loose_toggle(span_of(last, LOOSE));
    loose_toggle(span_of(last, given->size));
}

static void map_phantom_loose_block(void) {
    loose_toggle(span_of(build_run() + KIB, LOOSE));
}

static void map_phantom_end(void) {
    char *address = build_run() + KIB;
    loose_bits_of(address)->last |= (uint64_t)1 << loose_index(address);
}

static void miscount_loose_blocks(void) {
    build_run();
    MAIN_ARENA->slabs[class_of_size(LOOSE)].loose_out--;
}

/* ---- Counts ---- */

static void miscount_depot(void) {
    MAIN_ARENA->depot.bytes++;
}

static void write_to_block_in_depot(void) {
    request r = {.size = 2 * KIB, .alignment = BLOCK_ALIGNMENT};
    size_class k = class_of(r.size, r.alignment);
    void *block = arena_allocate(MAIN_ARENA, r, k);
    mark_set(block);
    REQUIRE(depot_put(&MAIN_ARENA->depot, k, block));
    require_no_problem(quarry_verify());
    mark_erase(block);
}

static void miscount_bytes_in_free_slots(void) {
    MAIN_ARENA->free_slot_bytes++;
}

static void miscount_overhead(void) {
    MAIN_ARENA->overhead++;
}

/* ---- The cache ---- */

static void overfill_bin(void) {
    thread_cache->capacities[cached_class] = 0;
}

static void cache_another_class(void) {
    thread_cache->bases[cached_class][0] = free_slot;
}

static void cache_middle_of_block(void) {
    thread_cache->bases[cached_class][0] = (char *)cached + BLOCK_ALIGNMENT;
}

static void write_to_cached_block(void) {
    memset(cached, 0, sizeof(mark));
}

static void miscount_room(void) {
    thread_cache->room++;
}

static const scenario scenarios[] = {
    DAMAGE("a boundary tag is damaged", overrun_into_slab),
    DAMAGE("a slab disagrees with the page map", map_slab_as_medium),
    DAMAGE("a run has no block", unmap_slab),
    DAMAGE("a slab disagrees with the page map", unmap_slots),
    DAMAGE("a slot is in use, but was never prepared", unprepare_slots_in_use),
    DAMAGE("a block was written after it was freed", write_to_free_slot),
    DAMAGE("a slab's count of free slots is wrong", miscount_free_slots),
    DAMAGE("a slab's state is wrong", call_full_slab_open),
    DAMAGE("a list of slabs is damaged", list_full_slab),
    DAMAGE("a list of slabs is damaged", list_under_wrong_state),
    DAMAGE("a list of slabs is damaged", break_back_link),
    DAMAGE("a list of slabs is damaged", close_list_in_a_circle),
    DAMAGE("a slab with room is in no list", unlist_open_slab),
    DAMAGE("the counts of slabs and slots are wrong", miscount_slabs),
    DAMAGE("the counts of slabs and slots are wrong", miscount_slots),
    DAMAGE("a chunk disagrees with the page map", map_chunk_as_larger),
    DAMAGE("the page map has a wrong owner", disown_granule),
    DAMAGE("the page map has a slab that the heap has not", map_phantom_slab),
    DAMAGE("the page map has a block that the heap has not", map_phantom_block),
    DAMAGE("a block was written after it was freed", write_to_gap_in_run, .size = 0),
    DAMAGE("a block was written after it was freed", write_to_gap_in_run, .size = TAG_SIZE),
    DAMAGE("the counts of slabs and slots are wrong", unmap_one_loose_block),
    DAMAGE("a run has no block", unmap_whole_run),
    DAMAGE("a run disagrees with the page map", lengthen_loose_block, .size = 128),
    DAMAGE("a run disagrees with the page map", lengthen_loose_block, .size = 1040),
    DAMAGE("the page map has a block that the heap has not", map_phantom_loose_block),
    DAMAGE("the page map has a block that the heap has not", map_phantom_end),
    DAMAGE("the counts of slabs and slots are wrong", miscount_loose_blocks),
    DAMAGE("the depot's count of bytes is wrong", miscount_depot),
    DAMAGE("a block was written after it was freed", write_to_block_in_depot),
    DAMAGE("the count of bytes in free slots is wrong", miscount_bytes_in_free_slots),
    DAMAGE("the count of overhead is wrong", miscount_overhead),
    DAMAGE("a cache's bin holds more than its capacity", overfill_bin),
    DAMAGE("a cache's bin holds something that is not of its class", cache_another_class),
    DAMAGE("a cache's bin holds something that is not of its class", cache_middle_of_block),
    DAMAGE("a block was written after it was freed", write_to_cached_block),
    DAMAGE("a cache's count of bytes is wrong", miscount_room),
};

static void check_verdict(void) {
    require_verdict(quarry_verify());
}

int main(int argc, char **argv) {
    if (argc > 1) build_arena();
    return scenario_main(argv, scenarios, COUNT_OF(scenarios), check_verdict);
}
