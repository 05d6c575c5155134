#include "arena/slab.h"

#include "arena/chunks.h"
#include "arena/segments.h"
#include "map/mark.h"

#include <string.h>

/* A slab costs a page even for one slot, so a class's first few requests are served as chunks.
 * That halves the heap of a small process. */
enum { REQUESTS_BEFORE_A_SLAB = 8 };

slab_layout slab_layouts[FIRST_MEDIUM_CLASS];

static size_t bitmap_words(size_t slots) {
    return (slots + 63) / 64;
}

/* The header displaces a slot, so a slab has room for 16. */
void slabs_start(void) {
    for (size_class k = NO_CLASS + 1; k < FIRST_MEDIUM_CLASS; k++) {
        uint32_t slot = (uint32_t)class_size(k);
        uint32_t size = (uint32_t)max_size(GRANULE, (size_t)2 << floor_log2(16 * slot - 1));
        size_t header = BLOCK_ALIGNMENT + sizeof(slab) + 8 * bitmap_words(size / slot);
        uint32_t capacity = (uint32_t)(size - header) / slot;
        slab_layouts[k] =
            (slab_layout){size, size - capacity * slot, capacity, UINT32_MAX / slot + 1};
    }
}

/* ---- Slots ---- */

static bool is_free_slot(const slab *s, size_t index) {
    return s->free[index / 64] >> index % 64 & 1;
}

bool slab_has_slot_at(const void *pointer, size_class k) {
    const char *first = slab_slot(slab_of(pointer, k), k, 0);
    return (const char *)pointer >= first && ((const char *)pointer - first) % class_size(k) == 0;
}

bool slab_slot_is_free(const void *slot, size_class k) {
    const slab *s = slab_of(slot, k);
    return is_free_slot(s, (size_t)((const char *)slot - slab_slot(s, k, 0)) / class_size(k));
}

/* ---- Parts ---- */

static span slab_memory(const slab *s, size_class k) {
    return span_of((char *)s - BLOCK_ALIGNMENT, slab_layouts[k].size);
}

static span slab_part(const slab *s, size_class k, unsigned part) {
    size_t size = slab_layouts[k].size / SLAB_PARTS;
    return span_of(slab_memory(s, k).start + part * size, size);
}

/* The first slot that starts at or after an address in the slab, or else the slab's end. */
static char *slot_from(const slab *s, size_class k, const char *address) {
    size_t past_first = excess((uintptr_t)address, (uintptr_t)slab_slot(s, k, 0));
    return slab_slot(
        s, k, (past_first + class_size(k) - BLOCK_ALIGNMENT) * slab_layouts[k].reciprocal >> 32);
}

/* From the first of these parts to the last. */
static span span_of_parts(const slab *s, size_class k, unsigned parts) {
    return (span){slab_part(s, k, (unsigned)__builtin_ctz(parts)).start,
                  slab_part(s, k, floor_log2(parts)).end};
}

/* The parts from that of one byte to that of another. */
static unsigned parts_between(const void *first, const void *last, size_class k) {
    return 2 * slab_part_bit(last, k) - slab_part_bit(first, k);
}

/* The lowest bits in a row that are set. */
static unsigned first_run(unsigned parts) {
    return parts & ~(parts + (parts & -parts));
}

static void prepare_parts(slab *s, size_class k, unsigned parts) {
    size_t size = class_size(k);
    s->prepared |= parts;
    for (; parts; parts &= ~first_run(parts)) {
        span run = span_of_parts(s, k, first_run(parts));
        for (char *slot = slot_from(s, k, run.start); slot < run.end; slot += size) mark_set(slot);
        for (char *p = run.start, *slot; (slot = slot_from(s, k, p)) < run.end;
             p = align_up(slot + 1, KIB))
            page_map_set_block(slot, k);
    }
}

/* Their slots are all free. This is the last chance to notice a write to one. */
static void retire_parts(slab *s, size_class k, unsigned parts) {
    size_t size = class_size(k);
    parts &= s->prepared;
    s->prepared &= ~parts;
    for (; parts; parts &= ~first_run(parts)) {
        span run = span_of_parts(s, k, first_run(parts));
        for (char *slot = slot_from(s, k, run.start); slot < run.end; slot += size)
            mark_check(slot);
        page_map_clear_blocks(run);
    }
}

static void set_released(arena *a, slab *s, size_class k, unsigned parts) {
    size_t part_size = slab_layouts[k].size / SLAB_PARTS;
    a->swept_bytes +=
        (size_t)(__builtin_popcount(parts) - __builtin_popcount(s->released)) * part_size;
    s->released = (uint16_t)parts;
}

/* ---- Lists ---- */

/* An overrun of the chunk before a slab reaches its tag before its header. */
INLINE void check_slab(const slab *s) {
    chunk_checked_tag(process_key, chunk_of(s));
}

static void set_state(arena *a, slab *s, size_class k, slab_state state) {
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

static slab *first_with_room(const slab_lists *lists) {
    for (slab_state state = 0; state < SLAB_FULL; state++)
        if (lists->first[state]) return lists->first[state];
    return NULL;
}

/* ---- A slab's life ---- */

/* A class's first slab may stay nearly untouched, so it is no sign of dense growth. */
static NOINLINE slab *create_slab(arena *a, size_class k) {
    slab_layout l = slab_layouts[k];
    size_t stride = k < FIRST_ALIGNED_CLASS && a->slabs[k].count ? class_size(k) : l.size;
    shape whole = {l.size, l.size, BLOCK_ALIGNMENT};
    chunk *c = arena_cut(a, whole, stride, KIND_SLAB, &EMPTY_SPAN);
    if (!c) return NULL;
    slab *s = chunk_block(c);
    *s = (slab){
        .free_count = (uint16_t)l.capacity, .state = SLAB_FULL, .arena_number = (uint8_t)a->number};
    for (size_t i = 0; i < bitmap_words(l.capacity); i++)
        s->free[i] = UINT64_MAX >> excess(64 * (i + 1), l.capacity);
    page_map_set_owner(slab_memory(s, k), (page_owner){a->number, k});
    a->slabs[k].count++;
    a->overhead += chunk_size(c) - l.size;
    return s;
}

static NOINLINE void dissolve_slab(arena *a, slab *s, size_class k) {
    retire_parts(s, k, s->prepared);
    if (s->released) set_released(a, s, k, 0);
    set_state(a, s, k, SLAB_FULL);
    a->slabs[k].count--;
    a->overhead -= chunk_size(chunk_of(s)) - slab_layouts[k].size;
    page_map_set_owner(slab_memory(s, k), (page_owner){a->number, NO_CLASS});
    arena_release(a, chunk_of(s), chunk_of(s));
}

/* ---- Taking and putting ---- */

/* Writes them downwards from `top`. */
static size_t take_from_slab(arena *a, slab *s, size_class k, void **top, size_t wanted) {
    check_slab(s);
    size_t count = min_size(wanted, s->free_count), size = class_size(k);
    void **out = top, **end = top - count;
    for (size_t i = 0; out != end; i++) {
        char *first = slab_slot(s, k, 64 * i);
        uint64_t bits = s->free[i];
        for (; bits && out != end; bits &= bits - 1)
            *--out = first + (unsigned)__builtin_ctzll(bits) * size;
        s->free[i] = bits;
    }
    s->free_count -= count;

    unsigned parts = parts_between(top[-1], *end, k);
    if (parts & ~s->prepared) prepare_parts(s, k, parts & ~s->prepared);
    if (unlikely(s->released)) set_released(a, s, k, 0);
    slab_state state = s->free_count ? SLAB_OPEN : SLAB_FULL;
    if (state != s->state) set_state(a, s, k, state);
    return count;
}

size_t slabs_take(arena *a, size_class k, void **slots, size_t wanted) {
    slab_lists *lists = &a->slabs[k];
    if (unlikely(lists->requests < REQUESTS_BEFORE_A_SLAB)) {
        lists->requests++;
        return 0;
    }
    /* A batch adds at most half to what is out, so a class that is little used touches little. */
    wanted = min_size(wanted, lists->slots_out / 2 + 4);
    size_t count = 0;
    slab *s = first_with_room(lists);
    for (s = s ? s : create_slab(a, k); s && count < wanted; s = first_with_room(lists)) {
        __builtin_prefetch(s->next, 1);
        count += take_from_slab(a, s, k, slots + wanted - count, wanted - count);
    }
    if (count < wanted) memmove(slots, slots + wanted - count, count * sizeof *slots);
    lists->slots_out += count;
    lists->taken += count;
    return count;
}

/* A swept slab is worth another look each time the slots in use have halved. An empty one is kept
 * if it is the only one with room, since it will soon be needed again. */
INLINE void note_slots_freed(arena *a, slab *s, size_class k, slab_layout l, size_t count) {
    size_t in_use = l.capacity - (s->free_count += count);
    slab_state state = in_use > l.capacity / 4 ? SLAB_OPEN : SLAB_SPARSE;
    if (s->state == SLAB_SWEPT && (in_use ^ (in_use + count)) < in_use) return;
    if (state != s->state) set_state(a, s, k, state);
    if (s->free_count == l.capacity && (s->next || first_with_room(&a->slabs[k]) != s))
        dissolve_slab(a, s, k);
}

/* Frees the slots at the front of the array that are in this slab, and returns how many. */
INLINE size_t put_in_slab(slab *s, slab_layout l, void *const *slots, size_t count) {
    uintptr_t first = (uintptr_t)s - BLOCK_ALIGNMENT + l.first_slot, length = l.size - l.first_slot;
    size_t done = 0;
    for (size_t offset; done < count && (offset = (uintptr_t)slots[done] - first) < length;
         done++) {
        size_t index = offset * l.reciprocal >> 32;
        uint64_t before = s->free[index / 64], after = before | 1ULL << index % 64;
        /* The block was overwritten after the first free, which hid that from the second. */
        if (unlikely(after == before)) misuse_report(FAULT_DOUBLE_FREE, slots[done]);
        s->free[index / 64] = after;
    }
    return done;
}

NOINLINE size_t slabs_put(arena *a, size_class k, void *const *slots, size_t count) {
    slab_layout l = slab_layouts[k];
    size_t done = 0;
    while (done < count) {
        slab *s = slab_of(slots[done], k);
        check_slab(s);
        if (s->arena_number != a->number) break;
        size_t run = put_in_slab(s, l, slots + done, count - done);
        note_slots_freed(a, s, k, l, run);
        done += run;
    }
    a->slabs[k].slots_out -= done;
    return done;
}

void slabs_dissolve_empty(arena *a) {
    for (size_class k = NO_CLASS + 1; k < FIRST_MEDIUM_CLASS; k++)
        for (slab *s;
             (s = a->slabs[k].first[SLAB_SPARSE]) && s->free_count == slab_layouts[k].capacity;)
            dissolve_slab(a, s, k);
}

/* ---- Sweeping ---- */

/* The parts in which the header or a slot in use has a byte. */
static unsigned parts_in_use(const slab *s, size_class k) {
    unsigned parts = 1;
    for (size_t i = 0; i < slab_layouts[k].capacity; i++) {
        const char *slot = slab_slot(s, k, i);
        if (!is_free_slot(s, i))
            parts |= slab_part_bit(slot, k) | slab_part_bit(slot + class_size(k) - 1, k);
    }
    return parts;
}

static void release_parts(arena *a, slab *s, size_class k, span unused) {
    span pages = span_align(unused, os_page_size);
    if (!pages.start) return;
    unsigned parts = parts_between(pages.start, pages.end - 1, k);
    if (!(parts & ~s->released)) return;
    retire_parts(s, k, parts);
    if (arena_release_pages(pages)) set_released(a, s, k, s->released | parts);
}

static void sweep_slab(arena *a, slab *s, size_class k) {
    check_slab(s);
    unsigned in_use = parts_in_use(s, k) | 1U << SLAB_PARTS;
    for (unsigned part = 1, run_start = 1; part <= SLAB_PARTS; part++) {
        if (!(in_use >> part & 1)) continue;
        release_parts(a, s, k,
                      (span){slab_part(s, k, run_start).start, slab_part(s, k, part).start});
        run_start = part + 1;
    }
    set_state(a, s, k, SLAB_SWEPT);
}

/* Rule 8. At its present pace, the class would not use its free slots within four more reviews. */
NOINLINE void slabs_review(arena *a, bool sweep_all) {
    for (size_class k = NO_CLASS + 1; k < FIRST_MEDIUM_CLASS; k++) {
        slab_lists *lists = &a->slabs[k];
        size_t free_slots = excess(lists->count, 1) * slab_layouts[k].capacity;
        lists->is_shrinking = sweep_all || excess(free_slots, lists->slots_out) > 4 * lists->taken;
        lists->taken = 0;
    }
    a->cut_since_review = 0;
    a->next_to_sweep = FIRST_MEDIUM_CLASS - 1;
}

NOINLINE bool slabs_sweep(arena *a, size_t count) {
    size_t before = a->swept_bytes;
    for (size_class k; count > 0 && (k = a->next_to_sweep) != NO_CLASS;) {
        slab *s = a->slabs[k].is_shrinking ? a->slabs[k].first[SLAB_SPARSE] : NULL;
        if (!s)
            a->next_to_sweep--;
        else if (s->free_count == slab_layouts[k].capacity)
            dissolve_slab(a, s, k);
        else
            sweep_slab(a, s, k);
        count -= s != NULL;
    }
    return a->swept_bytes > before;
}
