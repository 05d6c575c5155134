/* The slot table's one multiplication, against plain division. */
#include "arena/slot_table.h"
#include "arena/arenas.h"
#include "harness/scenario.h"
#include "model/workload.h"

#include <quarry.h>
#include <signal.h>
#include <string.h>

#define PERIOD ((uintptr_t)1 << LEAF_SHIFT) /* addresses this far apart share an entry */
#define ADDRESS_LIMIT ((uintptr_t)1 << ADDRESS_BITS)

/* A slab that exists only in the table, which never reads one. */
static struct {
    size_class k;
    uintptr_t granule, first;
    size_t carved;
} listed;

static void carve(size_t slots) {
    listed.carved = slots;
    slot_table_extend((char *)listed.first, listed.k, slots);
}

static void check_pointer(uintptr_t pointer) {
    size_t offset = pointer - listed.first, size = slot_size(listed.k);
    bool is_slot = offset < listed.carved * size && offset % size == 0;
    size_class k;
    if (slot_table_find(slot_multipliers, (void *)pointer, &k) != is_slot)
        FAIL("wrong about %#zx, with %zu slots of %zu from %#zx", pointer, listed.carved, size,
             listed.first);
    if (is_slot) REQUIRE_EQUAL(k, listed.k);
}

/* `size` is the granule's address. */
static void for_each_class(void (*check)(void)) {
    listed.granule = given->size;
    for (listed.k = 0; listed.k < SMALL_CLASSES; listed.k++) {
        listed.first = listed.granule + SLAB_SIZE - slab_capacity(listed.k) * slot_size(listed.k);
        REQUIRE(slot_table_claim((char *)listed.first, listed.k));
        REQUIRE(!slot_table_claim((char *)(listed.first ^ PERIOD), listed.k));
        check();
        slot_table_vacate((char *)listed.first);
        listed.carved = 0;
        check_pointer(listed.first);
        check_pointer(0);
    }
}

static void check_every_byte(void) {
    const size_t counts[] = {0, 1, slab_capacity(listed.k)};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        carve(counts[i]);
        for (size_t offset = 0; offset < SLAB_SIZE; offset++)
            check_pointer(listed.granule + offset);
    }
}

static void check_every_count(void) {
    for (size_t count = 0; count <= slab_capacity(listed.k); count++) {
        carve(count);
        for (size_t slot = 0; slot < slab_capacity(listed.k); slot++)
            check_pointer(listed.first + slot * slot_size(listed.k));
    }
}

/* In every other granule with the same entry: the twin of the first slot, and the nearest pointer
 * that is a whole number of slots away, which comes closest to passing. */
static void check_every_alias(void) {
    carve(slab_capacity(listed.k));
    intptr_t size = (intptr_t)slot_size(listed.k);
    for (uintptr_t twin = listed.first % PERIOD; twin < ADDRESS_LIMIT; twin += PERIOD) {
        check_pointer(twin);
        check_pointer(twin + (uintptr_t)(size - (intptr_t)(twin - listed.first) % size));
    }
}

static void every_byte(void) {
    for_each_class(check_every_byte);
}

static void every_count_of_slots(void) {
    for_each_class(check_every_count);
}

static void every_alias(void) {
    for_each_class(check_every_alias);
}

/* ---- Real slabs ---- */

/* Gives a new arena memory that lies a multiple of 4 GiB from the main arena's, and returns a slot
 * there whose slab found its entry taken. */
static char *slot_without_an_entry(workload *w) {
    enum { SLOT = 1024, BLOCKS = SHADOW_PLACES / 2 };
    for (size_t i = 0; i < BLOCKS; i++) workload_allocate(w, i, SLOT);
    quarry_thread_idle();
    move_to_another_arena();

    arena *a = arenas[2];
    char *wanted = (char *)MAIN_ARENA->heap.segments - PERIOD;
    span region = span_of(os_map(wanted, 2 * MIB, GRANULE), 2 * MIB);
    REQUIRE(region.start == wanted && page_map_prepare(region));
    page_map_set(region, (page_owner){a->number, NOT_A_SLAB});
    heap_add_region(&a->heap, region, true);

    for (size_t i = 0; i < BLOCKS; i++) workload_allocate(w, BLOCKS + i, SLOT);
    char *slot = w->shadow.places[BLOCKS + BLOCKS / 2].start;
    REQUIRE(arena_of(slot) == a && !slab_of(slot)->in_slot_table);
    return slot;
}

static void slabs_4_gib_apart(void) {
    static workload w;
    slot_without_an_entry(&w);
    workload_run(&w, &(random_source){1}, 500);
    workload_finish(&w);
}

/* `size` is the offset of the second free. */
static void misuse_without_an_entry(void) {
    static workload w;
    char *slot = slot_without_an_entry(&w);
    quarry_free(slot);
    quarry_free(slot + given->size);
}

static bool is_stopped(const scenario *played, const child_result *result) {
    return result->signal == SIGABRT && strstr(result->err, played->text);
}

#define HIGH_GRANULE ((uintptr_t)0x7f1234564000)

static const scenario scenarios[] = {
    SCENARIO(every_byte, .size = HIGH_GRANULE),
    SCENARIO(every_byte, .size = PERIOD), /* shares its entry with NULL */
    SCENARIO(every_count_of_slots, .size = HIGH_GRANULE),
    SCENARIO(every_alias, .size = HIGH_GRANULE),
    SCENARIO(every_alias, .size = PERIOD),
    SCENARIO(slabs_4_gib_apart),
    SCENARIO(misuse_without_an_entry, .size = 0, .text = "double free", .judge = is_stopped),
    SCENARIO(misuse_without_an_entry, .size = 16, .text = "invalid", .judge = is_stopped),
};

SCENARIO_MAIN(scenarios, NULL)
