#include "target/leaves.h"

#include "support/fail.h"

#include <stdlib.h>

enum {
    CHAIN_LENGTH_MAX = 64,    /* so many leaves in every chain describe 4 TiB */
    DIRECT_PAGES = INT32_MAX, /* the bits of an entry that are a size: see map/direct.c */
};

static int by_start(const void *first, const void *second) {
    const leaf_place *a = first, *b = second;
    return (a->start > b->start) - (a->start < b->start);
}

static bool is_listed(const leaves *l, size_t from, uintptr_t start) {
    for (size_t i = from; i < l->count; i++)
        if (l->places[i].start == start) return true;
    return false;
}

static void read_chain(leaves *l, size_t chain, uintptr_t leaf, size_t *room) {
    for (size_t first = l->count; leaf && l->count - first < CHAIN_LENGTH_MAX;) {
        uintptr_t id = pages_word(&l->entries, leaf + offsetof(map_leaf, id));
        uintptr_t start = round_down(id, LEAF_SPAN);
        if (id != leaf_id((void *)start) || id >> ADDRESS_BITS || chain_of((void *)id) != chain ||
            is_listed(l, first, start))
            return;
        l->places = with_room(l->places, l->count, room, sizeof *l->places);
        l->places[l->count++] =
            (leaf_place){start, leaf, pages_word(&l->entries, leaf + offsetof(map_leaf, loose))};
        leaf = pages_word(&l->entries, leaf + offsetof(map_leaf, next));
    }
}

void leaves_read(leaves *l, const target *t, size_t bytes) {
    *l = (leaves){.entries.target = t, .bits.target = t};
    uintptr_t firsts = (uintptr_t)t->directory.map_chains + offsetof(struct map_chains, first);
    size_t room = 0;
    for (size_t chain = 0; chain < MAP_CHAINS && l->count < bytes / sizeof(map_leaf); chain++)
        read_chain(l, chain, pages_word(&l->bits, firsts + chain * sizeof(void *)), &room);
    if (l->places) qsort(l->places, l->count, sizeof *l->places, by_start);
}

void leaves_free(leaves *l) {
    free(l->places);
}

static const leaf_place *place_of(const leaves *l, uintptr_t address) {
    leaf_place key = {.start = round_down(address, LEAF_SPAN)};
    return l->places ? bsearch(&key, l->places, l->count, sizeof key, by_start) : NULL;
}

size_class leaves_slab_class(leaves *l, uintptr_t address) {
    const leaf_place *place = place_of(l, address);
    uint16_t entry = 0;
    size_t offset = offsetof(map_leaf, granules) + address % LEAF_SPAN / GRANULE * sizeof entry;
    if (place) pages_read(&l->entries, place->leaf + offset, &entry, sizeof entry);
    return class_has_slabs(entry >> 8) ? entry >> 8 : NO_CLASS;
}

/* `member` is an offset in loose_bits. */
static uintptr_t next_bit(leaves *l, size_t member, uintptr_t from, uintptr_t end) {
    for (; from < end; from = round_up(from + 1, KIB)) {
        const leaf_place *place = place_of(l, from);
        if (!place || !place->loose) continue;
        uintptr_t word = place->loose + from % LEAF_SPAN / KIB * sizeof(loose_bits) + member;
        uint64_t bits = pages_word(&l->bits, word) >> from % KIB / BLOCK_ALIGNMENT;
        if (bits) return min_size(from + (size_t)__builtin_ctzll(bits) * BLOCK_ALIGNMENT, end);
    }
    return end;
}

uintptr_t leaves_loose_start(leaves *l, uintptr_t from, uintptr_t end) {
    return next_bit(l, offsetof(loose_bits, first), from, end);
}

uintptr_t leaves_loose_end(leaves *l, uintptr_t block, uintptr_t end) {
    return min_size(next_bit(l, offsetof(loose_bits, last), block, end) + BLOCK_ALIGNMENT, end);
}

size_t leaves_direct_size(leaves *l, const leaf_place *place, uintptr_t address) {
    uint32_t entry;
    size_t offset =
        offsetof(map_leaf, mappings) + address % LEAF_SPAN / SMALLEST_PAGE * sizeof entry;
    pages_read(&l->entries, place->leaf + offset, &entry, sizeof entry);
    return (entry & DIRECT_PAGES) * SMALLEST_PAGE;
}
