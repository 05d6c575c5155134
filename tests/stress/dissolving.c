/* One thread makes sparse slabs and has them dissolve, while others resize and free the blocks that
 * survive in them: `dissolving [ROUNDS]`. It goes on until every state has been seen.
 *
 * A block is handed over before its slab dissolves, and nothing that the test does orders the two
 * threads after that. */
#include "arena/arenas.h"
#include "map/loose.h"
#include "support/random.h"
#include "support/require.h"
#include "support/thread.h"
#include "tcache/thread.h"

#include <quarry.h>
#include <sched.h>
#include <stdlib.h>

#define SPARSE_BYTES (3 * MIB) /* enough for the heap to count as fragmented */

enum { USUAL_ROUNDS = 18, MOST_ROUNDS = 600, TAKERS = 2, SURVIVORS_MAX = 512, FILLER = 208 };

enum {
    BY_GROWTH,
    BY_TRIM,
    BY_TIME,
    CAUSES,
    CUT_FROM_A_HOLE = CAUSES,
    DISSOLVED_WHILE_HELD,
    SLOT_FREED,
    LOOSE_FREED,
    LOOSE_RESIZED,
    BORROWED,
    STATES
};

static _Atomic bool seen[STATES], is_over;

static void see(unsigned state) {
    relaxed_store(&seen[state], true);
}

/* The linker puts this in the clock's place. clock_freeze is for one thread at a time. */
static _Atomic uint64_t now = PERIOD_MS;

uint64_t __wrap_clock_milliseconds(void) {
    return relaxed_load(&now);
}

/* ---- Blocks that say their size at both ends ---- */

static size_t *stamp(size_t *block) {
    REQUIRE(block);
    size_t size = quarry_usable_size(block);
    block[0] = block[size / sizeof *block - 1] = size;
    return block;
}

static size_t *checked(size_t *block) {
    size_t size = quarry_usable_size(block);
    REQUIRE(block[0] == size && block[size / sizeof *block - 1] == size);
    return block;
}

static bool is_loose(const void *block) {
    size_class k;
    return !page_map_find_block(block, &k) && loose_size(block);
}

/* ---- The takers ---- */

typedef struct parcel {
    size_t *blocks[SURVIVORS_MAX];
    _Atomic size_t count; /* the taker makes it zero once it has freed them all */
} parcel;

static parcel parcels[TAKERS];
static _Atomic bool is_dissolving;

static void dispose_of(size_t *block, random_source *random) {
    size_t size = checked(block)[0];
    if (random_below(random, 4) == 0) {
        if (is_loose(block)) see(LOOSE_RESIZED);
        block = quarry_realloc(block, random_size(random, 16, 2 * size));
        REQUIRE(block && block[0] == size);
    } else {
        see(is_loose(block) ? LOOSE_FREED : SLOT_FREED);
    }
    quarry_free(block);
}

/* Looks at all that it holds between two frees, so that some look meets a slab as it dissolves. */
static void unpack(parcel *p, size_t count, random_source *random) {
    random_shuffle(random, (void **)p->blocks, count);
    size_t *last = p->blocks[0];
    bool was_slot = !is_loose(last);
    for (size_t left = count; left-- > 1; dispose_of(p->blocks[left], random)) {
        if (!relaxed_load(&is_dissolving)) continue;
        for (size_t i = 0; i < left; i++) checked(p->blocks[i]);
        if (left % 8 == 0) sched_yield();
    }
    while (relaxed_load(&is_dissolving)) checked(last), sched_yield();
    if (was_slot && is_loose(last)) see(DISSOLVED_WHILE_HELD);
    dispose_of(last, random);
}

static void *take(void *index) {
    random_source random = {(uintptr_t)index};
    parcel *p = &parcels[(uintptr_t)index];
    for (; !relaxed_load(&is_over); sched_yield()) {
        size_t count = atomic_load_explicit(&p->count, memory_order_acquire);
        if (!count) continue;
        unpack(p, count, &random);
        size_t *large = stamp(quarry_malloc(300 * KIB));
        if (arena_of(large) != thread_home()) see(BORROWED);
        quarry_free(large);
        atomic_store_explicit(&p->count, 0, memory_order_release);
    }
    return NULL;
}

/* ---- The owner ---- */

static size_t *blocks[SPARSE_BYTES / BLOCK_ALIGNMENT], *kept[SURVIVORS_MAX];
static size_t kept_count;

/* Survivors come in threes, so that a run has blocks of every thread. */
static void scatter(size_t size) {
    size_t count = SPARSE_BYTES / size, stride = max_size(GRANULE / size, 15), given = 0;
    size_t alignment = size > SMALL_MAX ? size & -size : 1;
    for (size_t i = 0; i < count; i++) blocks[i] = quarry_aligned_alloc(alignment, size);
    kept_count = 0;
    for (size_t i = 0; i < count; i++) {
        size_t turn = i % stride;
        if (turn < TAKERS && i - turn + TAKERS < count) {
            parcels[turn].blocks[given] = stamp(blocks[i]);
        } else if (turn == TAKERS) {
            if (!is_loose(blocks[i])) kept[kept_count++] = stamp(blocks[i]), blocks[i] = NULL;
            quarry_free(blocks[i]);
            given++;
        } else {
            quarry_free(blocks[i]);
        }
    }
    relaxed_store(&is_dissolving, true);
    for (size_t t = 0; t < TAKERS; t++)
        atomic_store_explicit(&parcels[t].count, given, memory_order_release);
}

static void grow(void) {
    size_t count = SPARSE_BYTES / FILLER / 2;
    for (size_t i = 0; i < count; i++)
        if (is_loose(blocks[i] = stamp(quarry_malloc(FILLER)))) see(CUT_FROM_A_HOLE);
    for (size_t i = 0; i < count; i++) quarry_free(checked(blocks[i]));
}

/* Each slow call may take a step of housekeeping. */
static void let_time_pass(void) {
    for (size_t i = 0; i < 600; i++) {
        relaxed_add(&now, i % 200 ? 1 : (RECENT_PERIODS + 1) * PERIOD_MS);
        cache *c;
        REQUIRE(thread_enter(&c));
        thread_leave(c);
    }
}

static void play_round(size_t size, unsigned cause) {
    scatter(size);
    if (cause == BY_GROWTH) grow();
    if (cause == BY_TRIM) quarry_trim();
    if (cause == BY_TIME) let_time_pass();
    relaxed_store(&is_dissolving, false);
    for (size_t i = 0; i < kept_count; i++) {
        if (is_loose(kept[i])) see(cause);
        quarry_free(checked(kept[i]));
    }
    for (size_t t = 0; t < TAKERS; t++)
        while (atomic_load_explicit(&parcels[t].count, memory_order_acquire)) sched_yield();
    const char *problem = quarry_verify();
    if (problem) FAIL("the verifier says: %s", problem);
}

static unsigned first_unseen(void) {
    unsigned state = 0;
    while (state < STATES && relaxed_load(&seen[state])) state++;
    return state;
}

int main(int argc, char **argv) {
    static const size_t sizes[] = {1024, 16, 4 * KIB, 112, 64 * KIB, 528};
    size_t rounds = argc > 1 ? strtoul(argv[1], NULL, 10) : USUAL_ROUNDS;
    quarry_free(quarry_malloc(1)); /* so that the main arena is this thread's */
    pthread_t takers[TAKERS];
    for (uintptr_t t = 0; t < TAKERS; t++) takers[t] = thread_start(take, (void *)t);
    for (size_t round = 0; round < rounds || first_unseen() < STATES; round++) {
        if (round == rounds + MOST_ROUNDS) FAIL("state %u was never seen", first_unseen());
        play_round(sizes[round / CAUSES % COUNT_OF(sizes)], round % CAUSES);
    }
    relaxed_store(&is_over, true);
    for (size_t t = 0; t < TAKERS; t++) thread_join(takers[t]);

    quarry_trim();
    quarry_stats s;
    quarry_get_stats(&s, sizeof s);
    REQUIRE_EQUAL(s.live, 0);
    return 0;
}
