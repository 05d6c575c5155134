/* The gaps among a few small survivors serve other sizes, and the survivors notice nothing. */
#include "harness/misuse.h"

enum { ONE_IN = 30 };

static batch survivors, newcomers;
static size_t usable;

static int byte_for(size_t survivor) {
    return (int)(survivor % 200 + 1);
}

/* Fills so many bytes with blocks of `size`, and frees all but a few, some of them side by side. */
static void leave_survivors(size_t bytes) {
    random_source random = {given->size};
    batch_fill(batch_of(100), given->size); /* a size's first blocks are not in slabs */
    size_t count = bytes / given->size;
    batch_fill((batch){survivors.blocks, count}, given->size);
    usable = malloc_usable_size(survivors.blocks[0]);
    survivors.count = 0;
    for (size_t i = 0; i < count; i++) {
        if (random_below(&random, ONE_IN)) {
            free(survivors.blocks[i]);
            continue;
        }
        survivors.blocks[survivors.count] =
            memset(survivors.blocks[i], byte_for(survivors.count), usable);
        survivors.count++;
    }
}

/* Then half as many bytes come in blocks of `count`. Returns by how much those raised the peak. */
static long drift(size_t bytes) {
    survivors = batch_of(bytes / given->size);
    newcomers = batch_of(bytes / 2 / given->count);
    long resident = process_resident_bytes();
    leave_survivors(bytes);
    batch_fill(newcomers, given->count);
    return process_resident_bytes() - resident - (long)bytes;
}

static void gaps_serve_another_size(void) {
    enum { BYTES = 32 * MIB };
    REQUIRE_AT_MOST(drift(BYTES), BYTES / 8);
}

static void require_survivors_intact(void) {
    for (size_t i = 0; i < survivors.count; i++) {
        REQUIRE_AT_LEAST(malloc_usable_size(served(survivors.blocks[i])), usable);
        REQUIRE(holds_only(survivors.blocks[i], byte_for(i), usable));
    }
}

enum { THREADS = 3 };

static void *resize_or_free_survivors(void *first) {
    for (size_t i = (uintptr_t)first; i < survivors.count; i += THREADS) {
        size_t sizes[] = {usable, usable / 2, usable + 1, 5 * usable}, size = sizes[i / 2 % 4];
        void *block = survivors.blocks[i];
        if (i % 2) block = served(realloc(block, size));
        REQUIRE(holds_only(block, byte_for(i), i % 2 && size < usable ? size : usable));
        if (i % 4 == 0)
            free_sized(block, given->size);
        else
            free(block);
    }
    return NULL;
}

static void survivors_are_ordinary_blocks(void) {
    size_t live = stats().live;
    drift(8 * MIB);
    require_survivors_intact();
    malloc_trim(0);
    require_survivors_intact();
    require_sound_heap();
    thread_run_many(resize_or_free_survivors, THREADS);
    for (size_t i = 0; i < newcomers.count; i++)
        REQUIRE(holds_only(newcomers.blocks[i], FILLER, given->count));
    batch_free(newcomers);
    malloc_trim(0);
    REQUIRE_AT_MOST(stats().live - live, 100 * 2 * usable + 4 * KIB);
    REQUIRE_AT_MOST(stats().mapped - stats().released, MIB);
}

static void also_while_their_slabs_dissolve(void) {
    enum { BYTES = 8 * MIB };
    survivors = batch_of(BYTES / given->size);
    newcomers = batch_of(BYTES / given->count);
    for (int round = 0; round < 4; round++) {
        pthread_t threads[THREADS];
        leave_survivors(BYTES);
        for (uintptr_t i = 0; i < THREADS; i++)
            threads[i] = thread_start(resize_or_free_survivors, (void *)i);
        if (round % 2) malloc_trim(0);
        batch_fill(newcomers, given->count);
        for (size_t i = 0; i < THREADS; i++) thread_join(threads[i]);
        require_sound_heap();
        batch_free(newcomers);
    }
}

/* ---- Misuse ---- */

/* One that has a block of the other size close by, which proves that its slab has gone. */
static char *survivor_among_newcomers(void) {
    drift(8 * MIB);
    for (size_t n = newcomers.count; n-- > 0;)
        for (size_t i = 0; i < survivors.count; i++)
            if ((uintptr_t)newcomers.blocks[n] - (uintptr_t)survivors.blocks[i] < usable + 64)
                return survivors.blocks[i];
    FAIL("no gap has served the other size");
}

static void a_second_free_is_caught(void) {
    char *block = survivor_among_newcomers();
    expect("free", "double free", block, "");
    free(block);
    free(block);
}

/* The block has merged with its hole by then, so it may not be known that one began there. */
static void also_after_a_trim(void) {
    char *block = survivor_among_newcomers();
    expect("free", "double free", block, "");
    expect("free", "invalid pointer", block, "");
    free(block);
    malloc_trim(0);
    free(block);
}

static void *free_in_thread(void *block) {
    free(block);
    return NULL;
}

static void also_in_another_thread(void) {
    char *block = survivor_among_newcomers();
    expect("free", "double free", block, "");
    free(block);
    thread_run(free_in_thread, block);
}

static void an_interior_pointer_is_caught(void) {
    char *block = survivor_among_newcomers();
    expect("free", "invalid pointer", block + 16, "");
    free(block + 16);
}

/* In a slab, it would have reached a free slot. */
static void an_overrun_is_caught(void) {
    char *block = survivor_among_newcomers();
    expect("free", "write after free", block + usable, "overrun");
    expect("malloc_trim", "write after free", block + usable, "overrun");
    block[usable] ^= 1;
    free(block);
    malloc_trim(0);
}

/* The neighbours stay, so the block's first bytes do not become part of a hole. */
static void a_write_after_free_is_caught(void) {
    batch list = batch_of(MIB / given->size);
    batch_fill(list, given->size);
    void **row = list.blocks + list.count / 2;
    while ((char *)row[0] + given->size != row[1] || (char *)row[1] + given->size != row[2]) row++;
    char *before = row[0], *block = row[1];
    row[0] = row[1] = row[2] = NULL;
    batch_free(list);
    malloc_trim(0);
    free(block);
    malloc_trim(0);
    expect("free", "write after free", block, "overrun");
    expect("malloc_trim", "write after free", block, "overrun");
    *block ^= 1;
    free(before);
    malloc_trim(0);
}

#define BETWEEN_SIZES(kind, body) \
    kind(body, .size = 96, .count = 336), kind(body, .size = 640, .count = 48)

static const scenario scenarios[] = {
    BETWEEN_SIZES(SCENARIO, gaps_serve_another_size),
    SCENARIO(gaps_serve_another_size, .size = 32, .count = 112),
    SCENARIO(gaps_serve_another_size, .size = 320, .count = 2500),
    BETWEEN_SIZES(SCENARIO, survivors_are_ordinary_blocks),
    SCENARIO(survivors_are_ordinary_blocks, .size = 320, .count = 2500),
    BETWEEN_SIZES(SCENARIO, also_while_their_slabs_dissolve),
    BETWEEN_SIZES(MISUSE, a_second_free_is_caught),
    BETWEEN_SIZES(MISUSE, also_after_a_trim),
    BETWEEN_SIZES(MISUSE, also_in_another_thread),
    BETWEEN_SIZES(MISUSE, an_interior_pointer_is_caught),
    BETWEEN_SIZES(MISUSE, an_overrun_is_caught),
    MISUSE(a_write_after_free_is_caught, .size = 32),
    MISUSE(a_write_after_free_is_caught, .size = 640),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
