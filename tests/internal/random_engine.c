/* Seeded sequences on the bare engine. The test plays the heap's owner: it lends tiles of a pool in
 * any order and takes them back. A tile that the heap does not have cannot be touched. */
#include "harness/scenario.h"
#include "heap/heap.h"
#include "model/shadow.h"
#include "os/memory.h"
#include "support/random.h"

#include <string.h>
#include <sys/mman.h>

enum { STEPS = 6000, TILES = 96, PAGES_PER_TILE = 2, JUNK = 0xA5 };

static heap h;
static shadow model;
static random_source dice;
static char *pool;
static size_t tile_size;
static bool lent[TILES];
static size_t middles_removed, middles_restored;

static size_t roll(size_t bound) {
    return random_below(&dice, bound);
}

static size_t random_chunk_size(void) {
    return chunk_size_for(random_size(&dice, 1, 4 * tile_size));
}

static void set_lent(span region, bool is_lent) {
    for (char *tile = region.start; tile < region.end; tile += tile_size) {
        REQUIRE(lent[(size_t)(tile - pool) / tile_size] != is_lent);
        lent[(size_t)(tile - pool) / tile_size] = is_lent;
    }
    int access = is_lent ? PROT_READ | PROT_WRITE : PROT_NONE;
    REQUIRE(mprotect(region.start, span_size(region), access) == 0);
}

static void each_hole(void (*visit)(hole *o, const void *context), const void *context) {
    for (const segment *s = h.segments; s; s = s->next)
        for (chunk *c = segment_first_chunk(s); c != segment_fence(s); c = chunk_next(c))
            if (!(chunk_tag(c) & TAG_USED)) visit((hole *)c, context);
}

/* ---- Chunks ---- */

static void admit(shadow_block *place, chunk *c, size_t size) {
    REQUIRE_AT_LEAST(chunk_size(c), size);
    REQUIRE_AT_MOST(chunk_size(c), size + CHUNK_MIN);
    shadow_add(&model, place, chunk_block(c), chunk_size(c) - TAG_SIZE);
}

/* The search may pass over a hole that fits only just, but not one with room to spare. */
static void require_too_small(hole *o, const void *wanted) {
    size_t size = shape_worst_case(*(const shape *)wanted);
    REQUIRE_AT_MOST(hole_size(o), size + size / 8 + TOP_MIN);
}

static void cut(shadow_block *place) {
    shape s = {random_chunk_size(), BLOCK_ALIGNMENT << (roll(3) ? 0 : roll(11)), 0};
    s.offset = roll(2) * round_down(roll(s.alignment), BLOCK_ALIGNMENT);
    hole *o = heap_find(&h, s);
    if (!o) {
        each_hole(require_too_small, &s);
        return;
    }
    span clean = hole_clean(o);
    chunk *c = heap_cut(&h, o, s, KIND_BLOCK);
    REQUIRE_EQUAL((uintptr_t)chunk_block(c) % s.alignment, s.offset);
    require_zeros(span_overlap(clean, span_of(chunk_block(c), chunk_size(c) - TAG_SIZE)));
    admit(place, c, s.size);
}

static void release(shadow_block *place) {
    hole *o = heap_release(&h, chunk_of(shadow_remove(&model, place).start));
    span whole = heap_remove_segment(&h, o);
    if (!whole.start) return;
    if (roll(2))
        heap_restore_segment(&h, whole);
    else
        set_lent(whole, false);
}

static void resize(shadow_block *place) {
    shadow_block old = shadow_remove(&model, place);
    chunk *c = chunk_of(old.start);
    size_t size = random_chunk_size();
    shape more = {max_size(excess(size, chunk_size(c)), CHUNK_MIN), BLOCK_ALIGNMENT, 0};
    hole *next = heap_hole_after(&h, c);
    if (size <= chunk_size(c)) {
        heap_shrink(&h, c, size);
    } else if (next && heap_can_cut(&h, next, more)) {
        size = chunk_size(c) + more.size;
        heap_cut(&h, next, more, KIND_BLOCK);
        heap_join(&h, c);
    } else {
        size = chunk_size(c);
    }
    shadow_check_copy(&old, old.start, size - TAG_SIZE);
    admit(place, c, size);
}

/* ---- Regions and pages ---- */

static void lend_tiles(void) {
    size_t first = roll(TILES), count = 0;
    if (h.top && roll(3) == 0) first = (size_t)(heap_top_end(&h) - pool) / tile_size;
    for (size_t most = 1 + roll(6); count < most && first + count < TILES; count++)
        if (lent[first + count]) break;
    if (count == 0) return;

    span region = span_of(pool + first * tile_size, count * tile_size);
    bool clean = roll(4);
    set_lent(region, true);
    memset(region.start, clean ? 0 : JUNK, span_size(region));
    heap_add_region(&h, region, clean);
}

static void shrink_top(void) {
    size_t keep = roll(2 * tile_size);
    span surplus = heap_top_excess(&h, keep, tile_size);
    if (!surplus.start) return;
    set_lent(surplus, false);
    heap_remove_excess(&h, surplus);
    REQUIRE_AT_LEAST(heap_top_size(&h), keep);
    REQUIRE_AT_MOST(heap_top_size(&h), max_size(keep, TOP_MIN) + tile_size);
}

static void choose_hole(hole *o, const void *chosen) {
    if (o != h.top && hole_size(o) > tile_size && roll(2)) *(hole **)chosen = o;
}

/* As an arena does, it adds the middle again if that cannot be unmapped. */
static void remove_middle(void) {
    hole *o = NULL;
    each_hole(choose_hole, &o);
    if (!o) return;
    span whole = span_of(o, hole_size(o)), middle = heap_remove_middle(&h, o, tile_size);
    REQUIRE_AT_MOST(span_size(whole) - span_size(middle), 2 * (tile_size + REGION_MIN));
    if (!middle.start) return;
    REQUIRE(whole.start < middle.start && middle.end < whole.end);
    require_no_problem(heap_verify(&h));
    if (roll(3)) {
        set_lent(middle, false);
        middles_removed++;
    } else {
        heap_add_region(&h, middle, false);
        middles_restored++;
    }
}

static void release_pages(void) {
    hole *o = roll(4) ? heap_idlest_hole(&h) : h.top;
    if (!o) return;
    size_t idle = heap_idle_in(&h, o), clean = h.clean;
    REQUIRE(idle > 0 || o == h.top);
    if (idle == 0) return;
    span pages = heap_pages_to_release(&h, o, random_size(&dice, 1, 4 * tile_size));
    REQUIRE(pages.start);
    memset(pages.start, 0, span_size(pages));
    heap_mark_released(&h, o, pages);
    REQUIRE_EQUAL(h.clean, clean + span_size(pages));
    REQUIRE_EQUAL(heap_idle_in(&h, o), idle - span_size(pages));
}

static void touch_top_pages(void) {
    char *page = h.top ? hole_clean(h.top).start : NULL;
    if (!page) return;
    heap_mark_resident(&h, h.top, page + h.page_size);
    page[h.page_size - 1] = (char)JUNK;
}

/* ---- The whole ---- */

static void require_zero_if_clean(hole *o, const void *unused) {
    (void)unused;
    require_zeros(hole_clean(o));
}

/* Tiles that touch are one segment, in whatever order they came. */
static void check_heap(void) {
    require_no_problem(heap_verify(&h));
    size_t tiles = 0, runs = 0, segments = 0;
    for (size_t i = 0; i < TILES; i++) {
        tiles += lent[i];
        runs += lent[i] && (i == 0 || !lent[i - 1]);
    }
    for (const segment *s = h.segments; s; s = s->next) segments++;
    REQUIRE_EQUAL(segments, runs);
    REQUIRE_EQUAL(h.size, tiles * tile_size);
    REQUIRE_EQUAL(h.used, model.bytes + model.count * TAG_SIZE);
}

static void take_step(size_t places, bool draining) {
    shadow_block *place = &model.places[roll(places)];
    size_t action = roll(32);
    if (action == 0 && roll(4) == 0) heap_retire_top(&h);
    if (action == 1) touch_top_pages();
    if (action == 2) shrink_top();
    if (action == 3 && !draining) lend_tiles();
    if (action == 4 || action == 5) release_pages();
    if (action == 6 && roll(2)) remove_middle();
    if (action < 7) return;

    if (place->start)
        (action < 14 ? resize : release)(place);
    else if (!draining)
        cut(place);
}

/* `count` is the seed, and `size` the most blocks that are live. */
static void random_sequence(void) {
    dice.state = given->count;
    tile_size = PAGES_PER_TILE * os_page_size;
    pool = os_map(NULL, TILES * tile_size, tile_size);
    REQUIRE(pool && mprotect(pool, TILES * tile_size, PROT_NONE) == 0);
    heap_init(&h, secret_from(random_next(&dice)), os_page_size);

    for (size_t i = 0; i < STEPS; i++) {
        take_step(given->size, i % 1000 > 700);
        check_heap();
        if (i % 32 == 0) each_hole(require_zero_if_clean, NULL);
    }
    shadow_check_all(&model);
    REQUIRE_AT_LEAST(model.patterns_used, STEPS / 8);
    REQUIRE(middles_removed > 0 && middles_restored > 0);
}

/* These regions are no whole pages, and come in every order. */
static void odd_regions_merge(void) {
    enum { REGIONS = 4, ORDERS = 24 };
    static const size_t edges[REGIONS + 1] = {16, 16 + REGION_MIN, 1008, 5040, 20000};
    static _Alignas(16) char buffer[20000];
    for (size_t order = 0; order < ORDERS; order++) {
        size_t waiting[REGIONS] = {0, 1, 2, 3};
        memset(&h, 0, sizeof h);
        heap_init(&h, secret_from(random_next(&dice)), os_page_size);
        for (size_t left = REGIONS, digits = order; left > 0; digits /= left--) {
            size_t i = waiting[digits % left];
            waiting[digits % left] = waiting[left - 1];
            heap_add_region(&h, (span){buffer + edges[i], buffer + edges[i + 1]}, false);
            require_no_problem(heap_verify(&h));
        }
        heap_retire_top(&h);
        shape all = {edges[REGIONS] - edges[0] - SEGMENT_OVERHEAD, BLOCK_ALIGNMENT, 0};
        REQUIRE(h.holes == 1 && heap_find(&h, all));
    }
}

static const scenario scenarios[] = {
    SCENARIO(random_sequence, .count = 1, .size = 4),
    SCENARIO(random_sequence, .count = 2, .size = 16),
    SCENARIO(random_sequence, .count = 3, .size = 64),
    SCENARIO(random_sequence, .count = 4, .size = SHADOW_PLACES),
    SCENARIO(odd_regions_merge),
};

SCENARIO_MAIN(scenarios, NULL)
