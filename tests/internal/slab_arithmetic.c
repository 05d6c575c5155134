/* A slab divides by multiplying. This compares the results with plain division, for every class
 * and every slot. */
#include "arena/arenas.h"
#include "arena/slab.h"
#include "harness/scenario.h"
#include "map/mark.h"
#include "model/workload.h"

#include <quarry.h>

static void *slots[SLOTS_MAX];

static void for_each_class(void (*check)(size_class k, size_t capacity)) {
    for (size_class k = NO_CLASS + 1; k < FIRST_MEDIUM_CLASS; k++) {
        check(k, slab_layouts[k].capacity);
        require_no_problem(quarry_verify());
    }
}

static void check_layout(size_class k, size_t capacity) {
    take_whole_slab(k, slots);
    const slab *s = slab_of(slots[0], k);
    char *first = slots[0], *start = align_down(first, slab_layouts[k].size);
    char *end = start + slab_layouts[k].size;
    REQUIRE(first >= (char *)&s->free[(capacity + 63) / 64]);
    REQUIRE(first + capacity * class_size(k) == end);
    for (size_t i = 0; i < capacity; i++) {
        REQUIRE(slots[i] == first + i * class_size(k) && slots[i] == slab_slot(s, k, i));
        REQUIRE(slab_of(slots[i], k) == s);
    }
    for (char *p = start; p < end; p++) {
        REQUIRE_EQUAL(slab_has_slot_at(p, k), p >= first && (p - first) % class_size(k) == 0);
    }
}

static void slots_fill_the_slab(void) {
    for_each_class(check_layout);
}

static void check_indexes(size_class k, size_t capacity) {
    take_whole_slab(k, slots);
    for (size_t i = 0; i < capacity; i++) {
        put_slots(k, &slots[i], 1);
        REQUIRE_EQUAL(slab_of(slots[i], k)->free[i / 64], 1ULL << i % 64);
        for (size_t j = 0; j < capacity; j++) REQUIRE_EQUAL(slab_slot_is_free(slots[j], k), i == j);
        void *slot;
        take_slots(k, &slot, 1);
        REQUIRE(slot == slots[i]);
    }
}

static void each_slot_has_its_own_bit(void) {
    for_each_class(check_indexes);
}

/* The map has the slots that are prepared, and nothing else in the slab. */
static void require_map_to_have_prepared_slots(const slab *s, size_class k) {
    char *first = slab_slot(s, k, 0), *start = align_down(s, slab_layouts[k].size);
    for (char *p = start; p < start + slab_layouts[k].size; p += BLOCK_ALIGNMENT) {
        bool is_slot = p >= first && (p - first) % class_size(k) == 0;
        size_class mapped;
        bool found = page_map_find_block(p, &mapped);
        REQUIRE_EQUAL(found, is_slot && p < slab_slot(s, k, s->prepared));
        REQUIRE(!found || (mapped == k && mark_is_set(p)));
    }
}

static void check_preparing(size_class k, size_t capacity) {
    for (size_t i = 0; i < capacity; i++) {
        void *slot;
        take_slots(k, &slot, 1);
        const slab *s = slab_of(slot, k);
        REQUIRE(slot == slab_slot(s, k, i) && i < s->prepared);
        REQUIRE(align_down(slab_slot(s, k, s->prepared - 1U), KIB) == align_down(slot, KIB));
        require_map_to_have_prepared_slots(s, k);
    }
}

static void slots_are_prepared_a_kib_at_a_time(void) {
    for_each_class(check_preparing);
}

static const scenario scenarios[] = {
    SCENARIO(slots_fill_the_slab),
    SCENARIO(each_slot_has_its_own_bit),
    SCENARIO(slots_are_prepared_a_kib_at_a_time),
};

SCENARIO_MAIN(scenarios, NULL)
