#include "model/workload.h"

#include "arena/arenas.h"
#include "arena/slab.h"
#include "support/require.h"
#include "support/thread.h"
#include "tcache/registry.h"

#include <errno.h>
#include <quarry.h>
#include <string.h>

/* Mostly slots and chunks, since that is where the structure is; now and then up to 16 MiB. */
static size_t size_of(step s) {
    unsigned shift = s.scale < 240 ? 3 + s.scale % 14 : 16 + s.scale % 8;
    size_t base = (size_t)1 << shift;
    if (s.fraction < 32) return excess(base + s.fraction, 16); /* classes change round here */
    return base + base * s.fraction / 256;
}

static shadow_block *place_of(workload *w, step s) {
    return &w->shadow.places[s.place];
}

/* Returns false if the request was refused, and fairly so. */
static bool admit(workload *w, shadow_block *place, void *block, size_t size, size_t alignment) {
    if (!block) {
        REQUIRE_EQUAL(errno, ENOMEM);
        REQUIRE(w->may_run_out || setting(SETTING_LIMIT));
        w->refusals++;
        return false;
    }
    REQUIRE(quarry_owns(block));
    REQUIRE(is_aligned(block, max_size(alignment, BLOCK_ALIGNMENT)));
    REQUIRE_AT_LEAST(quarry_usable_size(block), size);
    shadow_add(&w->shadow, place, block, quarry_usable_size(block));
    return true;
}

/* The verifier starts from the segments, so it would not miss one that was dropped. */
static void require_not_lost(char *freed_block) {
    if (!page_map_owner(freed_block).arena_number) return;
    const segment *s = arena_of(freed_block)->heap.segments;
    while (s && !span_overlap(span_of(freed_block, 1), (span){(char *)s, s->end}).start)
        s = s->next;
    REQUIRE(s);
}

static void vacate(workload *w, shadow_block *place) {
    if (!place->start) return;
    char *block = shadow_remove(&w->shadow, place).start;
    size_class k = loose_class(block);
    errno = EDOM;
    quarry_free(block);
    REQUIRE_EQUAL(errno, EDOM);
    if (k) reach_note(cache_holds(thread_cache, k, block) ? LOOSE_CACHED : LOOSE_FREED, k);
    require_not_lost(block);
}

void workload_allocate(workload *w, uint8_t index, size_t size) {
    shadow_block *place = &w->shadow.places[index];
    vacate(w, place);
    admit(w, place, reach_allocate(1, size), size, 1);
}

void workload_resize(workload *w, uint8_t index, size_t size) {
    shadow_block *place = &w->shadow.places[index];
    shadow_block old = place->start ? shadow_remove(&w->shadow, place) : *place;
    if (loose_class(old.start)) reach_note(LOOSE_RESIZED, loose_class(old.start));
    void *block = quarry_realloc(old.start, size);
    shadow_check_copy(&old, block ? block : old.start, block ? size : old.size);
    if (!admit(w, place, block, size, 1) && old.start) admit(w, place, old.start, old.size, 1);
}

/* ---- Actions ---- */

static void do_free(workload *w, step s) {
    vacate(w, place_of(w, s));
}

static void do_malloc(workload *w, step s) {
    workload_allocate(w, s.place, size_of(s));
}

static void do_calloc(workload *w, step s) {
    do_free(w, s);
    size_t size = size_of(s);
    void *block = quarry_calloc(1, size);
    if (block) require_zeros(span_of(block, size));
    admit(w, place_of(w, s), block, size, 1);
}

static void do_aligned(workload *w, step s) {
    do_free(w, s);
    size_t size = size_of(s), alignment = (size_t)1 << s.variant % (s.variant < 224 ? 14 : 23);
    admit(w, place_of(w, s), reach_allocate(alignment, size), size, alignment);
}

static void do_realloc(workload *w, step s) {
    size_t size = s.variant % 2 ? size_of(s) : place_of(w, s)->size * (s.fraction + 64) / 160;
    workload_resize(w, s.place, min_size(size, 16 * MIB) + 1);
}

/* Many blocks of one size fill slabs and overflow caches. */
static void do_burst(workload *w, step s) {
    s.scale %= 12;
    for (int left = s.variant % 64; left > 0; left--, s.place++) do_malloc(w, s);
}

static void do_free_many(workload *w, step s) {
    for (int left = s.variant % 48; left > 0; left--, s.place += 1 + s.scale % 2) do_free(w, s);
}

/* ---- Sparse slabs ---- */

#define WIDE_BYTES (2 * MIB) /* of sparse slabs, which make a small heap count as fragmented */

enum { SURVIVORS_MAX = 160, SURVIVORS_PER_SLAB = 6 };

/* Neighbours, gaps too short for a hole, long gaps, and the slots at both ends are all likely. */
static void choose_survivors(bool survives[SLOTS_MAX], size_t capacity, step s) {
    random_source random = {(uint64_t)s.variant << 8 | s.scale};
    size_t index = random_below(&random, 2) * random_below(&random, capacity);
    size_t count = s.fraction >= SCATTER_WIDELY ? 1 : 1 + s.variant % SURVIVORS_PER_SLAB;
    for (; count > 0; count--) {
        survives[index % capacity] = true;
        index += capacity - 1 - random_below(&random, random_below(&random, 4) ? 6 : capacity);
    }
}

static bool is_survivor(const bool *survives, const char *block, size_class k, size_t turn) {
    if (!page_map_owner(block).slab_class) return turn % 64 < 2;
    return survives[(size_t)(block - slab_slot(slab_of(block, k), k, 0)) / class_size(k)];
}

/* Fills slabs of one class. A few blocks from each go to the model, and the rest are freed. */
static void do_scatter(workload *w, step s) {
    static size_t *blocks[2 * WIDE_BYTES / BLOCK_ALIGNMENT];
    size_class k = 1 + s.scale % SLAB_CLASSES;
    slab_layout l = slab_layouts[k];
    size_t size = class_size(k), alignment = k < FIRST_ALIGNED_CLASS ? 1 : size & -size, count = 0;
    size_t slabs = 2 + (s.fraction >= SCATTER_WIDELY ? WIDE_BYTES / l.size : s.fraction % 3);
    for (; count < slabs * l.capacity && (blocks[count] = reach_allocate(alignment, size)); count++)
        *blocks[count] = count;
    if (count < slabs * l.capacity) admit(w, NULL, NULL, size, alignment);

    bool survives[SLOTS_MAX] = {0};
    choose_survivors(survives, l.capacity, s);
    for (size_t i = 0, kept = 0; i < count; i++) {
        REQUIRE_EQUAL(*blocks[i], i);
        if (kept < SURVIVORS_MAX && is_survivor(survives, (char *)blocks[i], k, i)) {
            do_free(w, s);
            admit(w, place_of(w, s), blocks[i], size, alignment);
            s.place++, kept++;
        } else {
            quarry_free(blocks[i]);
        }
    }
}

/* ---- Another thread ---- */

static void *handed[32];
static size_t handed_count;

/* It makes sure of a cache, so that the blocks are still there when their slabs dissolve. */
static void free_handed_blocks(void) {
    for (size_t i = thread_cache->slow_calls; i < WARM_UP_CALLS; i++) quarry_free(quarry_malloc(1));
    for (size_t i = 0; i < handed_count; i++) reach_free_as_neighbour(handed[i]);
}

static void do_hand_over(workload *w, step s) {
    static worker neighbour;
    static bool is_started;
    handed_count = 0;
    for (size_t left = 1 + s.variant % COUNT_OF(handed); left > 0;
         left--, s.place += 1 + s.scale % 4) {
        if (w->has_one_thread) do_free(w, s);
        if (place_of(w, s)->start)
            handed[handed_count++] = shadow_remove(&w->shadow, place_of(w, s)).start;
    }
    if (!handed_count) return;
    if (!is_started) worker_start(&neighbour);
    is_started = true;
    worker_do(&neighbour, free_handed_blocks);
}

/* ---- Chores ---- */

static void change_a_setting(step s) {
    static const char *const choices[][4] = {
        {"arenas", "1", "3", "8"},
        {"cache", "0", "16K", "4M"},
        {"trim_threshold", "0", "128K", "1G"},
        {"top_pad", "0", "64K", "3M"},
        {"reserve", "0", "1M", "64M"},
        {"mmap_threshold", "4K", "1M", "1G"},
        {"mmap_max", "0", "2", "1024"},
        {"limit", "0", "6M", "0"},
        {"huge_pages", "off", "on", "on"},
        {"fill_on_free", "off", "on", "off"},
        {"perturb", "0", "249", "0"},
    };
    const char *const *choice = choices[s.scale % COUNT_OF(choices)];
    REQUIRE_EQUAL(quarry_set_option(choice[0], choice[1 + s.fraction % 3]), 0);
}

static void do_chore(workload *w, step s) {
    unsigned kind = s.variant % CHORE_KINDS;
    if (kind == CHORE_TRIM) quarry_trim();
    if (kind == CHORE_IDLE) quarry_thread_idle();
    if (kind == CHORE_MOVE) move_to_another_arena();
    if (kind == CHORE_WAIT) jump_periods(1 + s.scale % (2 * RECENT_PERIODS));
    if (kind == CHORE_BEGIN_A_ROUND) advance_clock(PERIOD_MS);
    if (kind == CHORE_CHECK) shadow_check_all(&w->shadow);
    if (kind > CHORE_CHECK && w->changes_settings) change_a_setting(s);
}

/* ---- The whole ---- */

/* A chunk's tag counts as live. */
static quarry_stats check_allocator(const workload *w) {
    require_no_problem(quarry_verify());
    quarry_stats s;
    quarry_get_stats(&s, sizeof s);
    REQUIRE_AT_LEAST(s.live, w->shadow.bytes);
    REQUIRE_AT_MOST(s.live, w->shadow.bytes + w->shadow.count * TAG_SIZE);
    REQUIRE(s.free_resident <= s.mapped);
    REQUIRE_EQUAL(s.live + s.cached + s.free_resident + s.released + s.overhead, s.mapped);
    return s;
}

void workload_step(workload *w, step s) {
    static void (*const actions[])(workload *, step) = {
        [DO_MALLOC] = do_malloc,
        do_malloc,
        do_malloc,
        do_calloc,
        do_calloc,
        [DO_ALIGNED] = do_aligned,
        do_aligned,
        [DO_REALLOC] = do_realloc,
        do_realloc,
        do_realloc,
        [DO_FREE] = do_free,
        do_free,
        do_free,
        do_burst,
        [DO_FREE_MANY] = do_free_many,
        [DO_CHORE] = do_chore,
        do_chore,
        [DO_SCATTER] = do_scatter,
        [DO_HAND_OVER] = do_hand_over,
    };
    void (*act)(workload *, step) = actions[s.action % COUNT_OF(actions)];
    advance_clock(0);
    reach_before_step(&w->shadow);
    act(w, s);
    reach_after_step(&w->shadow, act == do_chore && s.variant % CHORE_KINDS == CHORE_TRIM);
    check_allocator(w);
    if (w->after_step) w->after_step();
}

void workload_run(workload *w, random_source *random, size_t steps) {
    for (; steps > 0; steps--) {
        uint64_t bits = random_next(random);
        step s;
        memcpy(&s, &bits, sizeof s);
        workload_step(w, s);
    }
}

void workload_empty(workload *w) {
    for (size_t i = 0; i < SHADOW_PLACES; i++) vacate(w, &w->shadow.places[i]);
    quarry_trim();
}

/* A charge that was never refunded would bring a limit ever closer. A limit reveals the total. */
static void require_charges_to_add_up(void) {
    size_t paid = 0, limit = setting(SETTING_LIMIT);
    for (unsigned n = 1; n <= arenas_in_use(); n++) paid += arenas[n]->account.paid;
    relaxed_store(&settings[SETTING_LIMIT], paid + 1);
    REQUIRE(footprint_has_room(1) && !footprint_has_room(2));
    relaxed_store(&settings[SETTING_LIMIT], limit);
}

void workload_finish(workload *w) {
    workload_empty(w);
    require_charges_to_add_up();
    quarry_stats s = check_allocator(w);
    REQUIRE_EQUAL(s.cached, 0);

    /* A hole keeps the pages at its ends, and each cache's own record makes one hole more. */
    size_t segments = 0;
    for (unsigned n = 1; n <= arenas_in_use(); n++)
        for (const segment *g = arenas[n]->heap.segments; g; g = g->next) segments++;
    REQUIRE_AT_MOST(s.free_resident, (segments + s.threads) * 3 * os_page_size);
}
