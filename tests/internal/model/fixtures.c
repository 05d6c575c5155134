#include "model/fixtures.h"

#include "arena/arenas.h"
#include "arena/slab.h"
#include "os/clock.h"
#include "support/require.h"
#include "tcache/housekeeping.h"
#include "tcache/registry.h"

#include <quarry.h>

void main_arena_use_break(void) {
    REQUIRE_EQUAL(MAIN_ARENA->heap.size, 0);
    MAIN_ARENA->source.use_break = true;
}

void move_to_another_arena(void) {
    if (thread_cache == &no_cache) return;
    lock_acquire(&registry_lock);
    relaxed_sub(&arenas_join()->threads, 1); /* this makes an arena, if there may be more */
    lock_release(&registry_lock);
    relaxed_sub(&thread_cache->home->threads, 1);
    thread_cache->home = arenas[thread_cache->home->number % arenas_in_use() + 1];
    relaxed_add(&thread_cache->home->threads, 1);
}

void *cache_a_block(size_t size) {
    size_class k = class_of(size, BLOCK_ALIGNMENT);
    for (size_t tries = 0; tries < 100000; tries++) {
        void *block = quarry_malloc(size);
        quarry_free(block);
        if (cache_holds(thread_cache, k, block)) return block;
    }
    FAIL("blocks of %zu bytes are never cached", size);
}

/* ---- The clock ---- */

void advance_clock(uint64_t milliseconds) {
    clock_freeze(clock_milliseconds() + milliseconds);
}

void finish_housekeeping(void) {
    for (size_t steps = 0; housekeeping_step(clock_milliseconds()); steps++) {
        REQUIRE_AT_MOST(steps, 100000);
        advance_clock(1);
    }
}

/* A round that was under way ends first. */
void jump_periods(uint64_t count) {
    advance_clock(0);
    finish_housekeeping();
    advance_clock(count * PERIOD_MS - clock_milliseconds() % PERIOD_MS);
    finish_housekeeping();
}

/* ---- Slots ---- */

void take_slots(size_class k, void **slots, size_t count) {
    lock_acquire(&MAIN_ARENA->lock);
    MAIN_ARENA->slabs[k].requests = REQUESTS_BEFORE_A_SLAB;
    for (size_t i = 0; i < count; i++) {
        if (!slabs_first_with_room(&MAIN_ARENA->slabs[k])) slabs_add(MAIN_ARENA, k);
        REQUIRE(slabs_take(MAIN_ARENA, k, &slots[i], 1));
    }
    lock_release(&MAIN_ARENA->lock);
}

void take_whole_slab(size_class k, void **slots) {
    REQUIRE_EQUAL(MAIN_ARENA->slabs[k].count, 0);
    REQUIRE_AT_MOST(slab_layouts[k].capacity, SLOTS_MAX);
    take_slots(k, slots, slab_layouts[k].capacity);
}

void put_slots(size_class k, void *const *slots, size_t count) {
    for (size_t i = 0; i < count; i++) arena_put_blocks(k, &(void *){slots[i]}, 1, NULL, NOW);
}
