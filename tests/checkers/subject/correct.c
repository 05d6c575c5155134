/* Programs with no mistake, about which a checker must say nothing. */
#include "subject.h"

#include "support/random.h"
#include "support/thread.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 4, STEPS = 500, SLOTS = 64, STEPS_PER_INSPECTION = 300, FILLER = 0x5A };

static void require_all(const char *bytes, char value, size_t size) {
    REQUIRE(size == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0));
}

/* ---- Every call, from several threads ---- */

/* Blocks pass between threads here. Each starts with its size, and the rest is FILLER. */
static size_t *_Atomic slots[SLOTS];
static size_t largest_size;

static void inspect_everything(void) {
    int fd = open("/dev/null", O_WRONLY);
    for (quarry_report kind = 0; kind <= QUARRY_REPORT_MAP; kind++)
        REQUIRE(quarry_write_report(kind, fd) == 0 || kind == QUARRY_REPORT_PROFILE);
    quarry_thread_idle();
    quarry_trim();
    REQUIRE(!quarry_verify());
    if (heap) {
        quarry_heap_stats stats;
        quarry_heap_get_stats(heap, &stats, sizeof stats);
        REQUIRE_AT_MOST(stats.live, stats.size);
        REQUIRE(quarry_heap_print_map(heap, fd) == 0 && quarry_heap_draw(heap, fd) == 0);
        quarry_heap_trim(heap);
        REQUIRE(!quarry_heap_verify(heap));
    }
    close(fd);
}

static void *take_somehow(random_source *random, size_t size) {
    size_t way = random_below(random, 3);
    char *block = way == 0 ? take_zeroed(size) : NULL;
    if (block) require_all(block, 0, size);
    if (way == 1) block = take_aligned((size_t)1 << random_below(random, 14), size);
    return block ? block : take(size);
}

static size_t *renew(random_source *random, size_t *block) {
    size_t size = random_size(random, sizeof *block, largest_size);
    if (block && random_below(random, 2)) {
        block = resize(block, size);
        require_all((char *)(block + 1), FILLER, (size < *block ? size : *block) - sizeof *block);
    } else {
        give(block);
        block = take_somehow(random, size);
    }
    size_t usable = quarry_owns(block) ? quarry_usable_size(block) : size;
    if (heap) REQUIRE(quarry_heap_find(heap, (char *)block + size - 1, &usable) == block);
    REQUIRE_EQUAL(usable, size);
    memset(block, FILLER, size);
    *block = size;
    return block;
}

static void *churn_slots(void *seed) {
    random_source random = {(uintptr_t)seed};
    for (int step = 1; step <= STEPS; step++) {
        size_t *_Atomic *slot = &slots[random_below(&random, SLOTS)];
        give(atomic_exchange(slot, renew(&random, atomic_exchange(slot, NULL))));
        if (step % STEPS_PER_INSPECTION == 0 && seed) inspect_everything();
    }
    return NULL;
}

static void churn(size_t size) {
    largest_size = size;
    thread_run_many(churn_slots, THREADS);
    pid_t child = fork();
    for (size_t i = 0; i < SLOTS; i++) give(atomic_exchange(&slots[i], NULL));
    if (child == 0) leave_unchecked();
    int status;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
    quarry_heap_destroy(heap);
}

static void churn_with_settings(size_t size) {
    static const char *const settings[][2] = {{"sample_interval", "64K"},
                                              {"background_thread", "on"},
                                              {"fill_on_free", "on"},
                                              {"trim_threshold", "0"}};
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        REQUIRE_EQUAL(quarry_set_option(settings[i][0], settings[i][1]), 0);
    churn(size);
    leave_unchecked(); /* Valgrind takes what libc keeps for a running thread for a leak */
}

/* ---- Freed blocks that are held back ---- */

static void count_live_bytes(size_t size) {
    quarry_stats before, after;
    quarry_get_stats(&before, sizeof before);
    give(take(size));
    quarry_get_stats(&after, sizeof after);
    REQUIRE_EQUAL(after.live, before.live);
}

static void stay_within_limit(size_t size) {
    REQUIRE_EQUAL(quarry_set_option("limit", "4M"), 0);
    for (size_t total = 0; total < 32 * MIB; total += size) give(take(size));
    REQUIRE(!quarry_malloc(8 * MIB) && !quarry_malloc(SIZE_MAX));
}

/* ---- Memory that stops being Quarry's ---- */

static void map_where_a_block_was(size_t size) {
    char *block = take(size), *page = block + size / 2 - (uintptr_t)(block + size / 2) % 65536;
    give(block);
    quarry_trim();
    REQUIRE(mmap(page, 65536, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1,
                 0) == page);
    require_all(page, 0, 65536);
}

static int fill_block(const quarry_heap_block *block, void *context) {
    if (block->state == QUARRY_BLOCK_LIVE) memset(block->address, *(char *)context, block->size);
    return 0;
}

static quarry_heap *heap_in(void *buffer, size_t size) {
    quarry_heap_config config = {.buffer = buffer, .buffer_size = size, .single_threaded = true};
    quarry_heap *inner = quarry_heap_create(&config, sizeof config, NULL);
    REQUIRE(inner);
    return inner;
}

/* It holds as many blocks as in any other build. The first heap is dropped without a word. */
static void borrow(char *buffer, size_t size, size_t blocks) {
    REQUIRE(quarry_heap_malloc(heap_in(buffer, size), 1));
    quarry_heap *inner = heap_in(buffer, size);
    for (int round = 0; round < 2; round++) {
        quarry_heap_reset(inner);
        for (size_t i = 0; i < blocks; i++) REQUIRE(quarry_heap_malloc(inner, 40));
        REQUIRE(!quarry_heap_malloc(inner, 1));
        quarry_heap_walk(inner, fill_block, &(char){FILLER});
    }
    quarry_heap_destroy(inner);
    require_all(memset(buffer, 0, size), 0, size);
}

static void get_buffers_back(size_t blocks) {
    size_t size = quarry_heap_buffer_size(blocks * 48, 0);
    _Alignas(16) char on_stack[size];
    char *of_libc = malloc(size), *of_quarry = take(size);
    borrow(on_stack, size, blocks);
    borrow(of_libc, size, blocks);
    borrow(of_quarry, size, blocks);
    free(of_libc);
    give(of_quarry);
}

/* ---- What is still in use at exit ---- */

static void keep_libc_blocks(size_t size) {
    static void **volatile holders[4];
    for (size_t i = 0; i < COUNT_OF(holders); i++) {
        holders[i] = take(size);
        holders[i][size / sizeof(void *) - 1] = malloc(100);
        give(take(4 * MIB)); /* the heap grows and shrinks around them */
        quarry_trim();
    }
}

static void keep_nested_heap(size_t size) {
    static void *volatile buffers[2], *volatile blocks[2];
    buffers[0] = take(size);
    buffers[1] = malloc(size);
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        blocks[i] = quarry_heap_malloc(heap_in(buffers[i], size), 100);
}

const scenario correct_uses[] = {
    SCENARIO(churn),
    SCENARIO(churn_with_settings),
    SCENARIO(count_live_bytes),
    SCENARIO(stay_within_limit),
    SCENARIO(map_where_a_block_was),
    SCENARIO(get_buffers_back),
    SCENARIO(keep_libc_blocks),
    SCENARIO(keep_nested_heap),
    {0},
};
