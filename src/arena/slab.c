#include "arena/slab.h"

#include "arena/chunks.h"
#include "map/mark.h"

#include <string.h>

slab_layout slab_layouts[FIRST_MEDIUM_CLASS];

static size_t bitmap_words(size_t slots) {
    return (slots + 63) / 64;
}

/* Beside each block that stays, a tag and a gap too short for a hole may be lost. */
void slabs_start(void) {
    for (size_class k = NO_CLASS + 1; k < FIRST_MEDIUM_CLASS; k++) {
        uint32_t slot = (uint32_t)class_size(k);
        uint32_t size = max_size(GRANULE, (size_t)2 << floor_log2(SLAB_SLOTS_MIN * slot - 1));
        size_t header = BLOCK_ALIGNMENT + sizeof(slab) + 8 * bitmap_words(size / slot);
        uint32_t capacity = (uint32_t)(size - header) / slot;
        slab_layouts[k] = (slab_layout){size, size - capacity * slot, UINT32_MAX / slot + 1,
                                        capacity, size / 2 / (slot + CHUNK_MIN)};
    }
}

/* ---- Slots ---- */

/* How many slots start before an address, which is in the slab or at its end. */
static size_t slots_before(const slab *s, size_class k, const char *address) {
    size_t past_first = excess((uintptr_t)address, (uintptr_t)slab_slot(s, k, 0));
    return (past_first + class_footprint(k) - BLOCK_ALIGNMENT) * slab_layouts[k].reciprocal >> 32;
}

bool slab_has_slot_at(const void *pointer, size_class k) {
    const slab *s = slab_of(pointer, k);
    return pointer == slab_slot(s, k, slots_before(s, k, pointer));
}

bool slab_slot_is_free(const void *slot, size_class k) {
    const slab *s = slab_of(slot, k);
    return slab_is_free(s, slots_before(s, k, slot));
}

static void prepare_slots(slab *s, size_class k, const char *last_needed) {
    char *end = align_up(last_needed + 1, KIB), *slot = slab_slot(s, k, s->prepared);
    for (size_t size = class_footprint(k); slot < end;) {
        page_map_set_block(slot, k);
        for (char *next_kib = align_up(slot + 1, KIB); slot < next_kib; slot += size)
            mark_set(slot);
    }
    s->prepared = (uint16_t)slots_before(s, k, end);
}

/* ---- A slab's life ---- */

/* An overrun of the chunk before a slab reaches its tag before its header. */
INLINE void check_slab(const slab *s) {
    chunk_checked_tag(process_key, chunk_of(s));
}

void slab_set_state(arena *a, slab *s, size_class k, slab_state state) {
    slab **first = a->slabs[k].first;
    if (s->state != SLAB_FULL) {
        if (s->next) s->next->previous = s->previous;
        *(s->previous ? &s->previous->next : &first[s->state]) = s->next;
    }
    if (state != SLAB_FULL) {
        s->previous = NULL;
        s->next = first[state];
        if (s->next) s->next->previous = s;
        first[state] = s;
    }
    s->state = (uint8_t)state;
}

static span slab_memory(const slab *s, size_class k) {
    return span_of((char *)s - BLOCK_ALIGNMENT, slab_layouts[k].size);
}

static size_t slab_overhead(const slab *s, size_class k) {
    return chunk_size(chunk_of(s)) - slab_layouts[k].capacity * class_footprint(k);
}

/* A class's first slab may stay nearly untouched, so it is no sign of dense growth. */
NOINLINE void slabs_add(arena *a, size_class k) {
    slab_layout l = slab_layouts[k];
    size_t stride = a->slabs[k].count ? class_size(k) : l.size;
    chunk *c = arena_cut(a, slab_shape(k), stride, KIND_SLAB, &EMPTY_SPAN);
    if (!c) return;
    slab *s = chunk_block(c);
    *s = (slab){.free_count = l.capacity, .state = SLAB_FULL};
    for (size_t i = 0; i < bitmap_words(l.capacity); i++)
        s->free[i] = UINT64_MAX >> excess(64 * (i + 1), l.capacity);
    slab_set_state(a, s, k, SLAB_OPEN);
    page_map_set_owner(slab_memory(s, k), (page_owner){a->number, k});
    a->slabs[k].count++;
    a->overhead += slab_overhead(s, k);
    a->free_slot_bytes += l.capacity * class_footprint(k);
}

/* This is the last chance to notice a write to a free slot. */
NOINLINE void slab_retire(arena *a, slab *s, size_class k) {
    size_t size = class_footprint(k), out = slab_layouts[k].capacity - s->free_count;
    char *slot = slab_slot(s, k, 0);
    for (size_t i = 0, prepared = s->prepared; i < prepared; i++, slot += size)
        if (likely(out == 0) || slab_is_free(s, i)) mark_check(slot);
    page_map_clear_blocks(slab_memory(s, k));
    page_map_set_owner(slab_memory(s, k), (page_owner){a->number, NO_CLASS});
    slab_set_state(a, s, k, SLAB_FULL);
    a->slabs[k].count--;
    a->slabs[k].slots_out -= out;
    a->overhead -= slab_overhead(s, k);
    a->free_slot_bytes -= s->free_count * size;
}

/* ---- Taking and putting ---- */

/* Writes them downwards from `top`. */
static size_t take_from_slab(arena *a, slab *s, size_class k, void **top, size_t wanted) {
    check_slab(s);
    size_t count = min_size(wanted, s->free_count), size = class_footprint(k);
    void **out = top, **end = top - count;
    for (size_t i = 0; out != end; i++) {
        char *first = slab_slot(s, k, 64 * i);
        uint64_t bits = s->free[i];
        for (; bits && out != end; bits &= bits - 1)
            *--out = first + (unsigned)__builtin_ctzll(bits) * size;
        s->free[i] = bits;
    }
    s->free_count -= count;

    if ((char *)*end >= slab_slot(s, k, s->prepared)) prepare_slots(s, k, *end);
    slab_state state = s->free_count ? SLAB_OPEN : SLAB_FULL;
    if (state != s->state) slab_set_state(a, s, k, state);
    return count;
}

size_t slabs_take(arena *a, size_class k, void **slots, size_t wanted) {
    size_t count = 0;
    for (slab *s; count < wanted && (s = slabs_first_with_room(&a->slabs[k]));) {
        __builtin_prefetch(s->next, 1);
        count += take_from_slab(a, s, k, slots + wanted - count, wanted - count);
    }
    if (count < wanted) memmove(slots, slots + wanted - count, count * sizeof *slots);
    a->slabs[k].slots_out += count;
    a->free_slot_bytes -= count * class_footprint(k);
    return count;
}

/* An empty slab is kept if it is the only one with room, since it will soon be needed again. */
INLINE void note_slots_freed(arena *a, slab *s, size_class k, slab_layout l, size_t count) {
    size_t out = l.capacity - (s->free_count += count);
    a->slabs[k].slots_out -= count;
    a->free_slot_bytes += count * class_footprint(k);
    slab_state state = out > l.sparse_at ? SLAB_OPEN : SLAB_SPARSE;
    if (state != s->state) slab_set_state(a, s, k, state);
    if (out > 0 || (!s->next && slabs_first_with_room(&a->slabs[k]) == s)) return;
    slab_retire(a, s, k);
    arena_release(a, chunk_of(s), chunk_of(s));
}

size_t slab_put(arena *a, size_class k, void *const *slots, size_t count) {
    slab_layout l = slab_layouts[k];
    slab *s = slab_of(slots[0], k);
    check_slab(s);
    uintptr_t first = (uintptr_t)slab_slot(s, k, 0), length = l.size - l.first_slot;
    size_t done = 0;
    for (size_t offset; done < count && (offset = (uintptr_t)slots[done] - first) < length;
         done++) {
        size_t index = offset * l.reciprocal >> 32;
        uint64_t before = s->free[index / 64], after = before | 1ULL << index % 64;
        /* The block was overwritten after the first free, which hid that from the second. */
        if (unlikely(after == before)) misuse_report(FAULT_DOUBLE_FREE, slots[done]);
        s->free[index / 64] = after;
    }
    if (unlikely(done == 0)) misuse_report(FAULT_DOUBLE_FREE, slots[0]);
    note_slots_freed(a, s, k, l, done);
    return done;
}
