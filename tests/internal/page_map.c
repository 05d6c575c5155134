/* The page map's shifts and chains, against plain division. */
#include "arena/arenas.h"
#include "arena/slab.h"
#include "harness/scenario.h"
#include "model/workload.h"

#include <quarry.h>
#include <signal.h>
#include <string.h>

#define PERIOD (LEAF_SPAN * MAP_CHAINS) /* addresses this far apart share a chain */
#define ADDRESS_LIMIT ((uintptr_t)1 << ADDRESS_BITS)

static size_class class_at(uintptr_t pointer) {
    size_class k;
    if (!page_map_find_block((void *)pointer, &k)) return NO_CLASS;
    REQUIRE(k != NO_CLASS);
    return k;
}

static void require_class(uintptr_t pointer, size_class k) {
    if (class_at(pointer) != k) FAIL("%#zx has class %zu, not %zu", pointer, class_at(pointer), k);
}

/* ---- Every class ---- */

static void exactly_the_starts_of_slots_are_found(void) {
    static void *slots[SLOTS_MAX];
    for (size_class k = NO_CLASS + 1; k < FIRST_MEDIUM_CLASS; k++) {
        slab_layout l = slab_layouts[k];
        take_whole_slab(k, slots);
        uintptr_t first = (uintptr_t)slots[0], start = round_down(first, l.size);
        for (uintptr_t p = start; p < start + l.size; p++) {
            require_class(p, p >= first && (p - first) % class_size(k) == 0 ? k : NO_CLASS);
            page_owner owner = page_map_owner((void *)p);
            REQUIRE(owner.arena_number == MAIN_ARENA->number && owner.slab_class == k);
        }
        put_slots(k, slots, l.capacity);
        quarry_trim();
        for (uintptr_t p = start; p < start + l.size; p += BLOCK_ALIGNMENT) {
            require_class(p, NO_CLASS);
            REQUIRE_EQUAL(page_map_owner((void *)p).slab_class, NO_CLASS);
        }
    }
}

/* These blocks exist only in the map, which never reads one. Their KiB ends a leaf. */
static void a_chunk_is_found_at_any_offset(void) {
    uintptr_t kib = PERIOD + LEAF_SPAN - KIB;
    REQUIRE(page_map_prepare(span_of((void *)kib, 2 * KIB)));
    for (size_class k = FIRST_MEDIUM_CLASS; k < CLASS_COUNT; k++) {
        for (uintptr_t block = kib; block < kib + KIB; block += BLOCK_ALIGNMENT) {
            page_map_set_block((void *)block, k);
            for (uintptr_t p = kib - KIB; p < kib + 2 * KIB; p++)
                require_class(p, p == block ? k : NO_CLASS);
            page_map_set_block((void *)block, NO_CLASS);
            require_class(block, NO_CLASS);
        }
    }
}

/* ---- Chains ---- */

static size_class class_of_twin(size_t n) {
    return n % 2 ? NO_CLASS : FIRST_MEDIUM_CLASS + n / 2 % (CLASS_COUNT - FIRST_MEDIUM_CLASS);
}

/* Of all the addresses with the same chain and offset as `size`, every other one gets a leaf. */
static void leaves_in_one_chain_are_told_apart(void) {
    for (uintptr_t twin = given->size; twin < ADDRESS_LIMIT; twin += 2 * PERIOD) {
        size_class k = class_of_twin(twin / PERIOD);
        require_class(twin, NO_CLASS);
        REQUIRE(page_map_prepare(span_of((void *)twin, 1)));
        page_map_set_block((void *)twin, k);
        page_map_set_owner(span_of(align_down((void *)twin, GRANULE), GRANULE), (page_owner){k, 0});
    }
    for (uintptr_t twin = given->size; twin < ADDRESS_LIMIT; twin += PERIOD) {
        size_class k = class_of_twin(twin / PERIOD);
        require_class(twin, k);
        REQUIRE_EQUAL(page_map_owner((void *)twin).arena_number, k);
        for (size_t offset = 1; offset < BLOCK_ALIGNMENT; offset++)
            require_class(twin + offset, NO_CLASS);
    }
    require_class(0, NO_CLASS);
}

static void require_unknown(uintptr_t pointer) {
    require_class(pointer, NO_CLASS);
    REQUIRE(!quarry_owns((void *)pointer));
}

static void wild_pointers_are_not_found(void) {
    uintptr_t slot = (uintptr_t)cache_a_block(BLOCK_ALIGNMENT);
    REQUIRE(class_at(slot) != NO_CLASS);
    for (uintptr_t twin = slot % PERIOD; twin < ADDRESS_LIMIT; twin += PERIOD)
        if (twin != slot) require_unknown(twin);
    for (uintptr_t tag = ADDRESS_LIMIT; tag != 0; tag += ADDRESS_LIMIT) require_unknown(slot | tag);
    for (uintptr_t small = 0; small < GRANULE; small++) {
        require_unknown(small);
        require_unknown(~small);
    }
}

/* ---- Real slabs ---- */

/* Gives a new arena memory whose leaves share their chains with the main arena's. Returns a slot
 * of the new arena, whose leaf is second in its chain. */
static char *slot_down_a_chain(workload *w) {
    enum { SLOT = 1024, BLOCKS = SHADOW_PLACES / 2 };
    for (size_t i = 0; i < BLOCKS; i++) workload_allocate(w, i, SLOT);
    char *slot = w->shadow.places[BLOCKS / 2].start;
    quarry_thread_idle();
    move_to_another_arena();

    arena *a = arenas[2];
    char *wanted = align_down(slot, 2 * MIB) - PERIOD;
    span region = span_of(os_map(wanted, 2 * MIB, GRANULE), 2 * MIB);
    REQUIRE(region.start == wanted && page_map_prepare(region));
    page_map_set_owner(region, (page_owner){a->number, NO_CLASS});
    heap_add_region(&a->heap, region, true);

    for (size_t i = 0; i < BLOCKS; i++) workload_allocate(w, BLOCKS + i, SLOT);
    char *twin = w->shadow.places[BLOCKS + BLOCKS / 2].start;
    REQUIRE(arena_of(twin) == a && page_map_owner(twin).slab_class);
    REQUIRE(page_map_leaf(slot)->next == page_map_leaf(twin));
    return twin;
}

static void slabs_in_one_chain(void) {
    static workload w;
    slot_down_a_chain(&w);
    workload_run(&w, &(random_source){1}, 500);
    workload_finish(&w);
}

/* `size` is the offset of the second free. */
static void misuse_down_a_chain(void) {
    static workload w;
    char *slot = slot_down_a_chain(&w);
    quarry_free(slot);
    quarry_free(slot + given->size);
}

static bool is_stopped(const scenario *played, const child_result *result) {
    return result->signal == SIGABRT && strstr(result->err, played->text);
}

static const scenario scenarios[] = {
    SCENARIO(exactly_the_starts_of_slots_are_found),
    SCENARIO(a_chunk_is_found_at_any_offset),
    SCENARIO(leaves_in_one_chain_are_told_apart, .size = 0x1234564560 % PERIOD),
    SCENARIO(leaves_in_one_chain_are_told_apart, .size = GRANULE), /* shares a leaf with NULL */
    SCENARIO(wild_pointers_are_not_found),
    SCENARIO(slabs_in_one_chain),
    SCENARIO(misuse_down_a_chain, .size = 0, .text = "double free", .judge = is_stopped),
    SCENARIO(misuse_down_a_chain, .size = 1, .text = "invalid", .judge = is_stopped),
    SCENARIO(misuse_down_a_chain, .size = 16, .text = "invalid", .judge = is_stopped),
};

SCENARIO_MAIN(scenarios, NULL)
