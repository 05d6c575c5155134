/* One damaged arena or cache for each invariant that they add to the engine's. */
#include "arena/arenas.h"
#include "damage.h"
#include "tcache/cache.h"

#include <quarry.h>

enum { SLOT = 64, BLOCKS = 1000, CACHED_SLOT = 128 };

static slab *open_slab, *full_slab;
static slab_list *list;
static void *cached;

/* Leaves full slabs, one with a few free slots, and a block of another class in the cache. */
static void build_arena(void) {
    static void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) blocks[i] = quarry_malloc(SLOT);
    open_slab = slab_of(blocks[BLOCKS - 1]);
    full_slab = slab_of(blocks[BLOCKS / 2]);
    for (size_t i = 1; i <= 3; i++) quarry_free(blocks[BLOCKS - i]);
    quarry_thread_idle();
    for (size_t i = 0; i < BLOCKS; i++) quarry_free(cached = quarry_malloc(CACHED_SLOT));

    list = &MAIN_ARENA->slabs[small_class_of(SLOT)];
    REQUIRE(list->open == open_slab && open_slab->free_count >= 3 && !slab_is_open(full_slab));
    REQUIRE(thread_cache->first[small_class_of(CACHED_SLOT)] == cached);
    require_no_problem(quarry_verify());
}

/* ---- Slabs ---- */

static void overrun_into_slab(void) {
    memset(chunk_of(full_slab), 0, TAG_SIZE);
}

static void change_class(void) {
    full_slab->slot_class++;
}

static void carve_too_many(void) {
    full_slab->carved++;
}

static void write_to_free_slot(void) {
    open_slab->first_free->link = NULL;
}

static void miscount_free_slots(void) {
    open_slab->free_count--;
}

static void list_slot_of_another_slab(void) {
    freed *stranger = (freed *)slab_first_slot(full_slab);
    freed_set(process_key, stranger, open_slab->first_free->link);
    open_slab->first_free = stranger;
}

static void misplace_last_free(void) {
    open_slab->last_free = open_slab->first_free;
}

static void list_full_slab(void) {
    list->open = full_slab;
}

static void unlist_open_slab(void) {
    list->open = NULL;
}

static void keep_slab_in_use(void) {
    list->kept = open_slab;
}

static void miscount_slabs(void) {
    list->count++;
}

static void miscount_slots(void) {
    list->slots_out++;
}

/* ---- The maps ---- */

static void vacate_slot_table(void) {
    slot_table_vacate(slab_first_slot(full_slab));
}

static span last_granule(void) {
    return span_of(heap_top_end(&MAIN_ARENA->heap) - GRANULE, GRANULE);
}

static void disown_granule(void) {
    page_map_set(last_granule(), NO_OWNER);
}

static void map_phantom_slab(void) {
    page_map_set(last_granule(), (page_owner){MAIN_ARENA->number, 0});
}

/* ---- Records, the depot and the cache ---- */

static void miscount_records(void) {
    MAIN_ARENA->record_bytes++;
}

static void miscount_depot(void) {
    MAIN_ARENA->depot.bytes++;
}

static void write_to_block_in_depot(void) {
    batch b = EMPTY_BATCH;
    batch_push(&b, quarry_malloc(SLOT));
    MAIN_ARENA->depot.demand[small_class_of(SLOT)] = DEMAND_PROVEN;
    REQUIRE(depot_put(&MAIN_ARENA->depot, small_class_of(SLOT), b, SIZE_MAX));
    require_no_problem(arena_verify(MAIN_ARENA));
    b.first->mark++;
}

static void write_to_cached_block(void) {
    memset(cached, 0, sizeof(freed));
}

static void lose_cached_blocks(void) {
    thread_cache->first[small_class_of(CACHED_SLOT)] = LIST_END;
}

static void overfill_bin(void) {
    size_class k = small_class_of(CACHED_SLOT);
    thread_cache->bins[k].capacity -= thread_cache->room[k] + 1;
    thread_cache->room[k] = -1;
}

static void miscount_budget(void) {
    thread_cache->budget_used++;
}

static const scenario scenarios[] = {
    DAMAGE("a boundary tag is damaged", overrun_into_slab),
    DAMAGE("a slab disagrees with the page map", change_class),
    DAMAGE("a slab's counts are wrong", carve_too_many),
    DAMAGE("a block was written after it was freed", write_to_free_slot),
    DAMAGE("a list of freed blocks has a wrong count", miscount_free_slots),
    DAMAGE("a slab lists a slot that is not its own", list_slot_of_another_slab),
    DAMAGE("a slab's last free slot is wrong", misplace_last_free),
    DAMAGE("a list of open slabs is damaged", list_full_slab),
    DAMAGE("an open slab is in no list", unlist_open_slab),
    DAMAGE("an empty slab was not merged back", keep_slab_in_use),
    DAMAGE("the counts of slabs and slots are wrong", miscount_slabs),
    DAMAGE("the counts of slabs and slots are wrong", miscount_slots),
    DAMAGE("a slab disagrees with the slot table", vacate_slot_table),
    DAMAGE("the page map has a wrong owner", disown_granule),
    DAMAGE("the page map has a slab that the heap has not", map_phantom_slab),
    DAMAGE("the count of record bytes is wrong", miscount_records),
    DAMAGE("the depot's count of bytes is wrong", miscount_depot),
    DAMAGE("a block was written after it was freed", write_to_block_in_depot),
    DAMAGE("a block was written after it was freed", write_to_cached_block),
    DAMAGE("a list of freed blocks has a wrong count", lose_cached_blocks),
    DAMAGE("a cache's bin holds more than its capacity", overfill_bin),
    DAMAGE("a cache's budget is wrong", miscount_budget),
};

static void check_verdict(void) {
    require_verdict(quarry_verify());
}

int main(int argc, char **argv) {
    if (argc > 1) build_arena();
    return scenario_main(argv, scenarios, COUNT_OF(scenarios), check_verdict);
}
