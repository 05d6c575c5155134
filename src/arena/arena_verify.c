/* The verifier of what an arena adds to its heap: slabs, counts and the page map. */
#include "arena/runs.h"

/* What walking the heap found. */
typedef struct arena_totals {
    size_t overhead, free_slot_bytes;
    size_t slab_granules, mapped_kib, loose_bits; /* what the page map should have */
    struct {
        size_t count, with_room, slots_out, loose_out;
    } slabs[FIRST_MEDIUM_CLASS];
} arena_totals;

static const char *verify_slots(const slab *s, size_class k, arena_totals *found) {
    size_t free_count = 0;
    const char *last_kib = NULL;
    for (size_t i = 0; i < slab_layouts[k].capacity; i++) {
        const char *slot = slab_slot(s, k, i);
        bool is_free = slab_is_free(s, i), is_prepared = i < s->prepared;
        size_class mapped = k;
        if (page_map_find_block(slot, &mapped) != is_prepared || (is_prepared && mapped != k))
            return "a slab disagrees with the page map";
        if (!is_free && !is_prepared) return "a slot is in use, but was never prepared";
        if (is_free && is_prepared && !mark_is_set(slot))
            return "a block was written after it was freed";
        free_count += is_free;
        found->mapped_kib += is_prepared && align_down(slot, KIB) != last_kib;
        last_kib = align_down(slot, KIB);
    }
    return free_count == s->free_count ? NULL : "a slab's count of free slots is wrong";
}

static const char *verify_slab(const chunk *c, size_class k, arena_totals *found) {
    const slab *s = chunk_block(c);
    if (!class_has_slabs(k) || s != slab_of(s, k) ||
        chunk_size(c) - slab_layouts[k].size >= CHUNK_MIN)
        return "a slab disagrees with the page map";
    slab_layout l = slab_layouts[k];
    if ((s->state == SLAB_FULL) != (s->free_count == 0)) return "a slab's state is wrong";

    found->overhead += chunk_size(c) - l.capacity * class_size(k);
    found->free_slot_bytes += s->free_count * class_size(k);
    found->slab_granules += l.size / GRANULE;
    found->slabs[k].count++;
    found->slabs[k].with_room += s->state != SLAB_FULL;
    found->slabs[k].slots_out += l.capacity - s->free_count;
    return verify_slots(s, k, found);
}

static const char *verify_run(const chunk *c, arena_totals *found) {
    size_t bytes = 0;
    bool gap_is_zero = true;
    for (const char *p = chunk_block(c), *end = (char *)chunk_next(c); p < end - TAG_SIZE;) {
        size_t size = loose_size(p);
        size_class k = size ? class_of_slot(size) : NO_CLASS;
        if (size && (!k || p + size > end)) return "a run disagrees with the page map";
        if (size && !(gap_is_zero && runs_end_is_intact(p + size)))
            return "a block was written after it was freed";
        gap_is_zero &= size || ((const uint64_t *)p)[1] == 0;
        found->slabs[k].loose_out++;
        found->loose_bits += size ? 2 : 0;
        bytes += size;
        p += size ? size : BLOCK_ALIGNMENT;
    }
    found->overhead += chunk_size(c) - bytes;
    return bytes ? NULL : "a run has no block";
}

static const char *verify_chunk(const chunk *c, arena_totals *found) {
    tag t = chunk_tag(c);
    size_class k = page_map_owner(chunk_block(c)).slab_class;
    if (tag_kind(t) == KIND_SLAB) return k ? verify_slab(c, k, found) : verify_run(c, found);
    if (tag_kind(t) == KIND_RECORD) found->overhead += tag_size(t);
    if (!page_map_find_block(chunk_block(c), &k)) return NULL;
    if (!(t & TAG_USED) || tag_kind(t) != KIND_BLOCK || tag_size(t) < class_footprint(k))
        return "a chunk disagrees with the page map";
    found->overhead += tag_size(t) - class_footprint(k);
    found->mapped_kib++;
    return NULL;
}

static const char *verify_arena_segment(const arena *a, const segment *s, arena_totals *found) {
    const char *problem;
    for (const chunk *c = segment_first_chunk(s); c != segment_fence(s); c = chunk_next(c))
        if ((problem = verify_chunk(c, found))) return problem;

    for (const char *p = (const char *)s; p < s->end; p += GRANULE) {
        if (page_map_owner(p).arena_number != a->number) return "the page map has a wrong owner";
        found->slab_granules -= page_map_owner(p).slab_class != NO_CLASS;
        const _Atomic uint16_t *starts = &page_map_leaf(p)->starts[offset_in_leaf(p) / KIB];
        const loose_bits *loose = loose_bits_of(p);
        for (size_t i = 0; i < GRANULE / KIB; i++) {
            found->mapped_kib -= relaxed_load(&starts[i]) != 0;
            if (loose) found->loose_bits -= __builtin_popcountll(relaxed_load(&loose[i].first));
            if (loose) found->loose_bits -= __builtin_popcountll(relaxed_load(&loose[i].last));
        }
    }
    if (found->slab_granules) return "the page map has a slab that the heap has not";
    return found->mapped_kib || found->loose_bits ? "the page map has a block that the heap has not"
                                                  : NULL;
}

static const char *verify_slab_lists(const arena *a, size_class k, const arena_totals *found) {
    const slab_lists *lists = &a->slabs[k];
    size_t listed = 0;
    for (slab_state state = 0; state < SLAB_FULL; state++) {
        for (const slab *s = lists->first[state], *previous = NULL; s; previous = s, s = s->next) {
            page_owner owner = page_map_owner(s);
            if (++listed > found->slabs[k].with_room || owner.arena_number != a->number ||
                owner.slab_class != k || s != slab_of(s, k) || s->state != state ||
                s->previous != previous)
                return "a list of slabs is damaged";
        }
    }
    if (listed != found->slabs[k].with_room) return "a slab with room is in no list";
    if (lists->count != found->slabs[k].count || lists->slots_out != found->slabs[k].slots_out ||
        lists->loose_out != found->slabs[k].loose_out)
        return "the counts of slabs and slots are wrong";
    return NULL;
}

static const char *verify_depot(const depot *d) {
    size_t bytes = 0;
    for (size_class k = FIRST_MEDIUM_CLASS; k < CLASS_COUNT; k++) {
        for (size_t i = 0; i < depot_count(d, k); i++) {
            if (!mark_is_set(depot_blocks(d, k)[i]))
                return "a block was written after it was freed";
            bytes += class_footprint(k);
        }
    }
    return bytes == d->bytes ? NULL : "the depot's count of bytes is wrong";
}

static const char *verify_locked(const arena *a) {
    arena_totals found = {0};
    const char *problem = heap_verify(&a->heap);
    if (problem) return problem;
    for (const segment *s = a->heap.segments; s; s = s->next)
        if ((problem = verify_arena_segment(a, s, &found))) return problem;
    for (size_class k = NO_CLASS + 1; k < FIRST_MEDIUM_CLASS; k++)
        if ((problem = verify_slab_lists(a, k, &found))) return problem;
    if (found.free_slot_bytes != a->free_slot_bytes)
        return "the count of bytes in free slots is wrong";
    if (found.overhead != a->overhead) return "the count of overhead is wrong";
    return verify_depot(&a->depot);
}

const char *arena_verify(arena *a) {
    lock_acquire(&a->lock);
    const char *problem = verify_locked(a);
    lock_release(&a->lock);
    return problem;
}
