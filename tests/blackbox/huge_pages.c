/* Huge pages come one at a time, only where they will be filled, and really go back. */
#include "harness/blackbox.h"
#include "harness/huge.h"

#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <stdio.h>

enum { HUGE_PAGE = 2 * MIB, PAGE = 4 * KIB };

static batch dense_heap(size_t bytes, size_t size) {
    if (getpagesize() != PAGE) scenario_skip("huge pages have another size here");
    skip_unless_host_grants_huge_pages();
    batch list = batch_of(bytes / size);
    long huge = process_huge_page_bytes();
    batch_fill(list, size);
    REQUIRE_AT_LEAST(process_huge_page_bytes() - huge, HUGE_PAGE);
    return list;
}

static void take_half_a_mebibyte(void) {
    long huge = process_huge_page_bytes(), resident = process_resident_bytes();
    for (size_t taken = 0; taken < MIB / 2; taken += given->size) filled(given->size);
    REQUIRE_AT_MOST(process_huge_page_bytes(), huge);
    REQUIRE_AT_MOST(process_resident_bytes() - resident, MIB);
}

/* The parent forks at every distance from the end of its last huge page. */
static void a_forked_worker_gets_no_huge_page(void) {
    dense_heap(30 * MIB, given->size);
    for (int i = 0; i < 12; i++) {
        require_in_forked_child(take_half_a_mebibyte);
        for (size_t taken = 0; taken < 350 * KIB; taken += given->size) filled(given->size);
    }
}

static void no_call_faults_in_more_than_one(void) {
    random_source random = {given->size};
    dense_heap(20 * MIB, 600);
    free(filled(24 * MIB));
    for (size_t i = 0; i < given->count; i++) {
        size_t size = random_size(&random, given->size / 4, given->size);
        long before = process_resident_bytes();
        void *block = i % 3 == 0   ? malloc(size)
                      : i % 3 == 1 ? calloc(1, size)
                                   : memalign(64 * KIB, size);
        REQUIRE_AT_MOST(process_resident_bytes() - before, HUGE_PAGE + 256 * KIB);
        memset(served(block), FILLER, size);
        if (size > MIB) free(block);
    }
}

/* ---- Advice ---- */

/* What smaps says of the mapping: "hg" if it asks for huge pages, "nh" if it refuses them, or "".
 */
static const char *advice_at(const char *address) {
    FILE *smaps = fopen("/proc/self/smaps", "r");
    char line[512], *end;
    bool is_inside = false;
    do {
        REQUIRE(smaps && fgets(line, sizeof line, smaps));
        uintptr_t start = strtoul(line, &end, 16);
        if (*end == '-')
            is_inside =
                start <= (uintptr_t)address && (uintptr_t)address < strtoul(end + 1, NULL, 16);
    } while (!is_inside || strstr(line, "VmFlags:") != line);
    fclose(smaps);
    return strstr(line, " hg") ? "hg" : strstr(line, " nh") ? "nh" : "";
}

/* The ends of a block in an arena may share their pages, and so their advice, with other blocks. */
static void *require_advice(void *block, size_t size) {
    for (size_t at = size / 4; at < size; at += size / 4) {
        const char *advice = advice_at((char *)served(block) + at);
        if (strcmp(advice, given->text) != 0)
            FAIL("the advice is \"%s\" at %zu of %zu bytes", advice, at, size);
    }
    return block;
}

static void *take_big_blocks(void *unused) {
    enum { SIZE = 24 * MIB };
    memset(require_advice(malloc(SIZE), SIZE), FILLER, SIZE);
    require_advice(calloc(1, SIZE), SIZE);
    require_advice(memalign(64 * KIB, SIZE), SIZE);
    require_advice(realloc(malloc(SIZE), 3 * SIZE), 3 * SIZE);
    return unused;
}

static void big_blocks_get_the_advice_that_was_set(void) {
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0)
        scenario_skip("this kernel has no transparent huge pages");
    take_big_blocks(NULL);
    REQUIRE_EQUAL(stats().direct_blocks, option("mmap_max") ? 4 : 0);
    thread_run(take_big_blocks, NULL);
}

#define ADVICE(setting, flag)                                            \
    SCENARIO(big_blocks_get_the_advice_that_was_set, .text = (flag),     \
             OPTIONS("huge_pages=" setting)),                            \
        SCENARIO(big_blocks_get_the_advice_that_was_set, .text = (flag), \
                 OPTIONS("mmap_max=0,huge_pages=" setting))

/* ---- What the kernel holds ---- */

static int page_table, page_flags;

static uint64_t entry(int file, uint64_t index) {
    uint64_t value;
    REQUIRE_EQUAL(pread(file, &value, sizeof value, (off_t)(index * sizeof value)), sizeof value);
    return value;
}

/* The page's frame number, or zero if it is not resident. */
static uint64_t frame_of(uintptr_t address) {
    uint64_t value = entry(page_table, address / PAGE);
    return value >> 63 ? value & ((1ULL << 55) - 1) : 0;
}

static bool is_in_huge_page(const void *block) {
    uint64_t frame = frame_of((uintptr_t)block);
    return frame && (entry(page_flags, frame) >> KPF_THP & 1);
}

static bool has_released_pages_around(const void *block) {
    uintptr_t start = (uintptr_t)block / HUGE_PAGE * HUGE_PAGE;
    for (size_t at = 0; at < HUGE_PAGE; at += PAGE)
        if (!frame_of(start + at)) return true;
    return false;
}

static void open_page_tables(void) {
    page_table = open("/proc/self/pagemap", O_RDONLY);
    page_flags = open("/proc/kpageflags", O_RDONLY);
    if (page_table < 0 || page_flags < 0 || !frame_of((uintptr_t)&page_table))
        scenario_skip("this host does not say which pages are huge");
}

/* A huge page that is partly unmapped leaves RSS, but the kernel keeps all of it until it is split.
 * The kernel may refuse a split while it has the page in hand, so a few may remain. */
static void partly_released_ones_are_split(void) {
    open_page_tables();
    batch list = dense_heap(80 * MIB, given->size);
    size_t stride = 1500 * KIB / given->size, were_huge = 0, are_hidden = 0;
    for (size_t i = 0; i < list.count; i += stride) were_huge += is_in_huge_page(list.blocks[i]);
    for (size_t i = 0; i < list.count; i++)
        if (i % stride) free(list.blocks[i]);
    if (given->count) malloc_trim(0);
    for (size_t i = 0; i < list.count; i += stride)
        are_hidden += is_in_huge_page(list.blocks[i]) && has_released_pages_around(list.blocks[i]);
    REQUIRE_AT_MOST(are_hidden, were_huge / 10);
}

static void so_is_the_end_of_a_block_that_shrinks(void) {
    enum { BLOCKS = 10, KEPT = 2 * HUGE_PAGE + 300 * KIB };
    size_t were_huge = 0, are_hidden = 0;
    open_page_tables();
    skip_unless_host_grants_huge_pages();
    for (int i = 0; i < BLOCKS; i++) {
        free(filled(given->size));
        char *block = filled(given->size);
        were_huge += is_in_huge_page(block + KEPT - 1);
        char *last = (char *)served(realloc(block, KEPT)) + KEPT - 1;
        malloc_trim(0);
        are_hidden += is_in_huge_page(last) && has_released_pages_around(last);
    }
    REQUIRE_AT_LEAST(were_huge, 1);
    REQUIRE_AT_MOST(are_hidden, were_huge / 5);
}

static const scenario scenarios[] = {
    SCENARIO(a_forked_worker_gets_no_huge_page, .size = 240),
    SCENARIO(a_forked_worker_gets_no_huge_page, .size = 3000),
    SCENARIO(no_call_faults_in_more_than_one, .size = 24 * KIB, .count = 900),
    SCENARIO(no_call_faults_in_more_than_one, .size = 20 * MIB, .count = 30),
    SCENARIO(partly_released_ones_are_split, .size = 320, .count = true),
    SCENARIO(partly_released_ones_are_split, .size = 2500, .count = true),
    SCENARIO(partly_released_ones_are_split, .size = 2500, .count = false),
    SCENARIO(so_is_the_end_of_a_block_that_shrinks, .size = 12 * MIB, OPTIONS("huge_pages=always")),
    SCENARIO(so_is_the_end_of_a_block_that_shrinks, .size = 12 * MIB,
             OPTIONS("huge_pages=always,mmap_threshold=1M")),
    ADVICE("on", ""),
    ADVICE("always", "hg"),
    ADVICE("off", "nh"),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
