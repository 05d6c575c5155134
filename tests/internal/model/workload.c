#include "model/workload.h"

#include "arena/arenas.h"
#include "arena/slab.h"
#include "support/require.h"
#include "tcache/migrate.h"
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
    errno = EDOM;
    quarry_free(block);
    REQUIRE_EQUAL(errno, EDOM);
    require_not_lost(block);
}

void workload_allocate(workload *w, uint8_t index, size_t size) {
    shadow_block *place = &w->shadow.places[index];
    vacate(w, place);
    admit(w, place, quarry_malloc(size), size, 1);
}

void workload_resize(workload *w, uint8_t index, size_t size) {
    shadow_block *place = &w->shadow.places[index];
    shadow_block old = place->start ? shadow_remove(&w->shadow, place) : *place;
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
    admit(w, place_of(w, s), quarry_aligned_alloc(alignment, size), size, alignment);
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

static void do_housekeeping(workload *w, step s) {
    unsigned kind = s.variant % 8;
    if (kind == 0) quarry_trim();
    if (kind == 1) quarry_thread_idle();
    if (kind == 2) move_to_another_arena();
    if (kind == 3) arena_age(arenas[1 + s.place % arenas_in_use()], 1 + s.scale % 3);
    if (kind == 4) shadow_check_all(&w->shadow);
    if (kind > 4 && w->changes_settings) change_a_setting(s);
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
        do_malloc,  do_malloc,  do_malloc,    do_calloc,       do_calloc, do_aligned,
        do_aligned, do_realloc, do_realloc,   do_realloc,      do_free,   do_free,
        do_free,    do_burst,   do_free_many, do_housekeeping,
    };
    actions[s.action % COUNT_OF(actions)](w, s);
    check_allocator(w);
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
    for (unsigned n = 1; n <= arenas_in_use(); n++) paid += account_paid(&arenas[n]->account);
    relaxed_store(&settings[SETTING_LIMIT], paid + 1);
    REQUIRE(footprint_has_room(1) && !footprint_has_room(2));
    relaxed_store(&settings[SETTING_LIMIT], limit);
}

void workload_finish(workload *w) {
    workload_empty(w);
    require_charges_to_add_up();
    quarry_stats s = check_allocator(w);
    REQUIRE_EQUAL(s.cached, 0);

    /* A hole keeps the pages at its ends, and the cache's own record makes one hole more. */
    size_t segments = 0;
    for (unsigned n = 1; n <= arenas_in_use(); n++)
        for (const segment *g = arenas[n]->heap.segments; g; g = g->next) segments++;
    REQUIRE_AT_MOST(s.free_resident, (segments + 1) * 3 * os_page_size);
}

void main_arena_use_break(void) {
    REQUIRE_EQUAL(MAIN_ARENA->heap.size, 0);
    MAIN_ARENA->source.use_break = true;
}

void move_to_another_arena(void) {
    if (thread_cache == &no_cache) return;
    lock_acquire(&registry_lock);
    arena *other = arenas_join();
    lock_release(&registry_lock);
    migrate_to(thread_cache, other);
    arenas_leave(other); /* both calls counted the thread in */
}

void *cache_a_block(size_t size) {
    size_class k = class_of(size, BLOCK_ALIGNMENT);
    for (size_t tries = 0; tries < 100000; tries++) {
        void *block = quarry_malloc(size);
        quarry_free(block);
        if (cache_holds(thread_cache, k, block)) return block;
    }
    FAIL("blocks of %zu bytes are never cached", size);
}

void take_slots(size_class k, void **slots, size_t count) {
    for (size_t i = 0; i < count; i++) REQUIRE(arena_take_blocks(MAIN_ARENA, k, &slots[i], 1));
}

void take_whole_slab(size_class k, void **slots) {
    size_t capacity = slab_layouts[k].capacity;
    REQUIRE_EQUAL(MAIN_ARENA->slabs[k].count, 0);
    MAIN_ARENA->slabs[k].requests = SIZE_MAX;
    REQUIRE_AT_MOST(capacity, SLOTS_MAX);
    take_slots(k, slots, capacity);
}
