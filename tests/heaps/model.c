#include "model.h"

enum { TOP_KEEPS = 64, INCREMENTAL_WAITING = 16 };

typedef struct {
    size_t size, alignment;
} wish;

void model_start(model *m, quarry_heap_config config, quarry_heap_block whole) {
    m->config = config;
    m->pieces[0] = (piece){(uintptr_t)whole.address, whole.size + TAG, whole.state};
    m->count = 1;
    m->waiting_count = m->rover = 0;
}

/* ---- Pieces ---- */

static piece *piece_around(model *m, uintptr_t address) {
    for (piece *p = m->pieces; p < m->pieces + m->count; p++)
        if (p->start <= address && address < p->start + p->size) return p;
    return NULL;
}

static void split(model *m, piece *p, size_t size) {
    REQUIRE(m->count < MODEL_PIECES_MAX);
    memmove(p + 1, p, (size_t)(m->pieces + m->count++ - p) * sizeof *p);
    p[0].size = size;
    p[1].start += size;
    p[1].size -= size;
}

static void join_if_free(model *m, piece *p) {
    if (p + 1 == m->pieces + m->count || p->state != QUARRY_BLOCK_FREE) return;
    if (p[1].state != QUARRY_BLOCK_FREE && p[1].state != QUARRY_BLOCK_TOP) return;
    p[1].start = p->start;
    p[1].size += p->size;
    memmove(p, p + 1, (size_t)(m->pieces + --m->count - p) * sizeof *p);
}

static void merge(model *m, uintptr_t block) {
    piece *p = piece_around(m, block);
    p->state = QUARRY_BLOCK_FREE;
    join_if_free(m, p);
    if (p > m->pieces) join_if_free(m, p - 1);
}

/* The lowest or highest place in the piece for such a block, or zero. */
static uintptr_t place_in(const piece *p, wish w, bool highest) {
    size_t room = p->size - (p->state == QUARRY_BLOCK_TOP ? TOP_KEEPS : 0);
    if (room < w.size) return 0;
    for (size_t step = 0; step <= room - w.size; step += 16) {
        size_t lead = highest ? room - w.size - step : step;
        if ((p->start + lead) % w.alignment == 0 && (lead == 0 || lead >= SMALLEST_CHUNK))
            return p->start + lead;
    }
    return 0;
}

static piece *cut(model *m, piece *p, wish w) {
    bool from_top = p->state == QUARRY_BLOCK_TOP;
    size_t lead = place_in(p, w, m->config.split == QUARRY_SPLIT_END && !from_top) - p->start;
    if (lead) {
        split(m, p, lead);
        if (from_top) p->state = QUARRY_BLOCK_FREE;
        p++;
    }
    if (p->size - w.size >= SMALLEST_CHUNK) split(m, p, w.size);
    p->state = QUARRY_BLOCK_LIVE;
    return p;
}

/* ---- Placement ---- */

/* Whether `p` beats `best`, which lies lower. */
static bool is_better(const model *m, quarry_placement placement, const piece *p,
                      const piece *best) {
    switch (placement) {
    case QUARRY_NEXT_FIT:
        return best->start + best->size <= m->rover && p->start + p->size > m->rover;
    case QUARRY_WORST_FIT:
        return p->size > best->size;
    case QUARRY_FIRST_FIT:
        return false;
    default:
        return p->size < best->size;
    }
}

/* Good fit may overlook holes within an eighth of the request, and chooses to within a sixteenth.
 */
static bool is_good_fit(const model *m, const piece *choice, wish w) {
    if (!choice || choice->state != QUARRY_BLOCK_FREE || choice->size < w.size) return false;
    for (const piece *p = m->pieces; p < m->pieces + m->count; p++)
        if (p->state == QUARRY_BLOCK_FREE && p->size >= w.size + w.size / 8 &&
            p->size + p->size / 16 < choice->size)
            return false;
    return true;
}

static piece *search(model *m, quarry_placement placement, wish w) {
    piece *best = NULL;
    for (piece *p = m->pieces; p < m->pieces + m->count; p++) {
        bool competes = p->state == QUARRY_BLOCK_FREE ||
                        (p->state == QUARRY_BLOCK_TOP && (!best || placement == QUARRY_WORST_FIT));
        if (competes && (!best || is_better(m, placement, p, best)) && place_in(p, w, false))
            best = p;
    }
    return best;
}

static bool has_larger_hole(const model *m, const piece *than) {
    for (const piece *p = m->pieces; p < m->pieces + m->count; p++)
        if (p->state == QUARRY_BLOCK_FREE && p->size > than->size) return true;
    return false;
}

/* Worst fit turns to first fit if the largest hole cannot hold an aligned block. */
static piece *choose(model *m, wish w, uintptr_t actual) {
    quarry_placement placement = m->config.placement;
    piece *best = search(m, placement, w), *taken = piece_around(m, actual);
    if (placement == QUARRY_WORST_FIT && best && has_larger_hole(m, best))
        return search(m, QUARRY_FIRST_FIT, w);
    return placement == QUARRY_GOOD_FIT && is_good_fit(m, taken, w) ? taken : best;
}

/* ---- The deferred list ---- */

static uintptr_t unlist(model *m, size_t i) {
    uintptr_t block = m->waiting[i];
    memmove(m->waiting + i, m->waiting + i + 1, (--m->waiting_count - i) * sizeof *m->waiting);
    return block;
}

static void list(model *m, size_t i, uintptr_t block) {
    memmove(m->waiting + i + 1, m->waiting + i, (m->waiting_count++ - i) * sizeof *m->waiting);
    m->waiting[i] = block;
}

static uintptr_t reuse(model *m, wish w) {
    for (size_t i = m->waiting_count; i-- > 0;) {
        piece *p = piece_around(m, m->waiting[i]), before = *p;
        if (!place_in(p, w, false)) continue;
        unlist(m, i);
        p = cut(m, p, w);
        if (p->start > before.start) list(m, i, before.start);
        if (p->start + p->size < before.start + before.size) list(m, i, p->start + p->size);
        return p->start;
    }
    return 0;
}

static void merge_one_beyond(model *m, size_t keep) {
    if (m->config.merging == QUARRY_MERGE_INCREMENTAL && m->waiting_count > keep)
        merge(m, unlist(m, 0));
}

/* ---- The calls ---- */

static uintptr_t place(model *m, wish w, uintptr_t actual, size_t grown) {
    piece *p = choose(m, w, actual);
    if (!p) {
        while (m->waiting_count) merge(m, unlist(m, m->waiting_count - 1));
        p = choose(m, w, actual);
    }
    if (!p) {
        m->pieces[m->count - 1].size += grown;
        p = choose(m, w, actual);
    } else if (grown) {
        FAIL("the heap grew, though the request fitted");
    }
    if (!p) return 0;
    p = cut(m, p, w);
    m->rover = p->start + p->size;
    return p->start;
}

uintptr_t model_allocate(model *m, size_t size, size_t alignment, uintptr_t actual, size_t grown) {
    wish w = {(size + TAG + 15) / 16 * 16, alignment};
    if (w.size < SMALLEST_CHUNK) w.size = SMALLEST_CHUNK;
    uintptr_t block = reuse(m, w);
    if (!block) block = place(m, w, actual, grown);
    if (block) merge_one_beyond(m, 0);
    return block;
}

void model_free(model *m, uintptr_t block) {
    if (m->config.merging == QUARRY_MERGE_IMMEDIATE) {
        merge(m, block);
        return;
    }
    piece_around(m, block)->state = QUARRY_BLOCK_DEFERRED;
    list(m, m->waiting_count, block);
    merge_one_beyond(m, INCREMENTAL_WAITING);
}
