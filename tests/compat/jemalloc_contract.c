/* What jemalloc's manual promises, and what programs assume besides. */
#include "mallctl.h"
#include "served.h"

#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static const int alignments[] = {0, MALLOCX_LG_ALIGN(3), MALLOCX_LG_ALIGN(6), MALLOCX_LG_ALIGN(12),
                                 MALLOCX_LG_ALIGN(21)};
enum { ALIGNMENTS = sizeof alignments / sizeof *alignments };

static size_t next_size(size_t size) {
    return size + size / 5 + 1;
}

static void require_bytes(const char *block, size_t start, size_t end, char value) {
    for (size_t i = start; i < end; i++)
        if (block[i] != value) FAIL("byte %zu of %zu is %d, not %d", i, end, block[i], value);
}

static void require_aligned(const void *block, int flags) {
    REQUIRE_EQUAL((uintptr_t)block % ((size_t)1 << (flags & 63)), 0);
}

/* ---- Blocks ---- */

static void blocks_have_their_size_alignment_and_zeros(int flags) {
    for (size_t size = 1; size < (size_t)3 * MIB; size = next_size(size)) {
        char *block = served(mallocx(size, flags));
        require_aligned(block, flags);
        REQUIRE_AT_LEAST(nallocx(size, flags), size);
        REQUIRE_AT_LEAST(sallocx(block, flags), nallocx(size, flags));
        REQUIRE_EQUAL(sallocx(block, flags), malloc_usable_size(block));
        memset(block, 'x', sallocx(block, flags));
        sdallocx(block, nallocx(size, flags), flags);

        block = served(mallocx(size, flags | MALLOCX_ZERO));
        require_aligned(block, flags);
        require_bytes(block, 0, sallocx(block, flags), 0);
        dallocx(block, flags);
    }
}

/* Quarry gives a size a class of its own once it has been asked for 32 times in a row. */
static void the_promised_size_holds_for_malloc_and_for_ever(void) {
    enum { REPEATS = 40 };
    size_t previous = 0;
    for (size_t size = 1; size < 300000; size += size < 1100 ? 1 : size / 7) {
        size_t promised = nallocx(size, 0);
        REQUIRE_AT_LEAST(promised, previous);
        REQUIRE_EQUAL(nallocx(promised, 0), promised);
        void *blocks[REPEATS];
        for (int i = 0; i < REPEATS; i++) {
            blocks[i] = served(malloc(size));
            REQUIRE_AT_LEAST(sallocx(blocks[i], 0), promised);
        }
        for (int i = 0; i < REPEATS; i++) sdallocx(blocks[i], i % 2 ? size : promised, 0);
        REQUIRE_EQUAL(nallocx(size, 0), promised);
        previous = promised;
    }
}

static void resizing_keeps_bytes_and_adds_zeros(int flags) {
    char *block = served(mallocx(1, flags));
    for (size_t size = 2; size < (size_t)9 * MIB; size *= size < 100000 ? 2 : 4) {
        size_t old = sallocx(block, 0);
        memset(block, 'x', old);
        size_t wanted = old > size ? old + 1 : size;
        block = served(rallocx(block, wanted, flags | MALLOCX_ZERO));
        require_aligned(block, flags);
        REQUIRE_AT_LEAST(sallocx(block, 0), wanted);
        require_bytes(block, 0, old, 'x');
        require_bytes(block, old, sallocx(block, 0), 0);
        size = wanted;
    }
    block = served(rallocx(block, 1, flags));
    require_aligned(block, flags);
    REQUIRE_EQUAL(block[0], 'x');
    free(block);
}

/* The program takes nallocx for the real size, as it may with jemalloc. */
static void growth_after_a_shrink_adds_zeros(int flags, int shrinking_flags) {
    for (size_t size = 40; size < (size_t)6 * MIB; size = size * 5 / 2) {
        for (size_t tenths = 1; tenths < 10; tenths += 2) {
            char *block = served(mallocx(size, flags));
            memset(block, 'x', sallocx(block, 0));
            size_t kept = nallocx(size * tenths / 10, flags);
            block = served(rallocx(block, kept, flags | shrinking_flags));
            if (!on_quarry) kept = sallocx(block, 0);
            block = served(rallocx(block, tenths % 3 ? size : 2 * size, flags | MALLOCX_ZERO));
            require_bytes(block, 0, kept, 'x');
            require_bytes(block, kept, sallocx(block, 0), 0);
            dallocx(block, flags);
        }
    }
}

static void resizing_in_place_tells_the_real_size(void) {
    for (size_t size = 1; size < (size_t)3 * MIB; size *= 3) {
        void *block = served(mallocx(size, 0));
        REQUIRE_AT_LEAST(xallocx(block, size, size, 0), size);
        size_t grown = xallocx(block, 4 * size, 0, 0);
        REQUIRE_EQUAL(grown, sallocx(block, 0));
        dallocx(block, 0);
    }
}

static void impossible_requests_fail_and_harm_nothing(int flags) {
    char *block = memset(served(mallocx(100, flags)), 'x', 100);
    for (volatile size_t size = SIZE_MAX; size > SIZE_MAX - 20; size--) {
        REQUIRE_EQUAL(nallocx(size, flags), 0);
        REQUIRE(!mallocx(size, flags) && !rallocx(block, size, flags));
        REQUIRE_EQUAL(xallocx(block, size, 0, flags), sallocx(block, 0));
    }
    REQUIRE(!nallocx(1, MALLOCX_LG_ALIGN(63)) && !mallocx(1, MALLOCX_LG_ALIGN(63)));
    REQUIRE(!rallocx(block, 1, MALLOCX_LG_ALIGN(63)));
    REQUIRE(!rallocx(block, (size_t)1 << 55, flags | MALLOCX_ZERO));
    require_bytes(block, 0, 100, 'x');
    dallocx(block, flags);
}

/* ---- mallctl ---- */

static void statistics_follow_the_program(void) {
    enum { COUNT = 10000, SIZE = 4000 };
    static void *blocks[COUNT];
    size_t before = fresh_statistic("stats.allocated");
    for (int i = 0; i < COUNT; i++) blocks[i] = memset(served(malloc(SIZE)), 'x', SIZE);
    REQUIRE_EQUAL(control_read("stats.allocated", sizeof(size_t)), before);

    size_t allocated = fresh_statistic("stats.allocated");
    size_t active = control_read("stats.active", sizeof(size_t));
    REQUIRE_AT_LEAST(allocated - before, COUNT * SIZE * 0.98);
    REQUIRE_AT_MOST(allocated - before, COUNT * SIZE * 1.1);
    REQUIRE_AT_LEAST(active, allocated);
    REQUIRE_EQUAL(active % control_read("arenas.page", sizeof(size_t)), 0);
    REQUIRE_AT_LEAST(control_read("stats.resident", sizeof(size_t)), active);
    REQUIRE_AT_LEAST(control_read("stats.mapped", sizeof(size_t)), active);
    REQUIRE_EQUAL(control_read("stats.arenas.4096.small.allocated", sizeof(size_t)) +
                      control_read("stats.arenas.4096.large.allocated", sizeof(size_t)),
                  allocated);

    for (int i = 0; i < COUNT; i++) free(blocks[i]);
    control_run("thread.tcache.flush");
    char purge[40];
    snprintf(purge, sizeof purge, "arena.%zu.purge",
             control_read("arenas.narenas", sizeof(unsigned)));
    control_run(purge);
    REQUIRE_AT_MOST(fresh_statistic("stats.resident"), active / 2);
}

static void mibs_can_be_edited_and_be_partial(void) {
    size_t mib[4], length = 4, previous = 0;
    REQUIRE_EQUAL(mallctlnametomib("arenas.bin.0.size", mib, &length), 0);
    size_t bins = control_read("arenas.nbins", sizeof(unsigned)), size, size_length = sizeof size;
    for (mib[2] = 0; mib[2] < bins; mib[2]++, previous = size) {
        REQUIRE_EQUAL(mallctlbymib(mib, length, &size, &size_length, NULL, 0), 0);
        REQUIRE_AT_LEAST(size, previous + 1);
    }
    mib[2] = 100000;
    REQUIRE_EQUAL(mallctlbymib(mib, length, &size, &size_length, NULL, 0), ENOENT);

    size_t start[4] = {0}, start_length = 4;
    REQUIRE_EQUAL(mallctlnametomib("arenas.bin", start, &start_length), 0);
    REQUIRE(start_length == 2 && start[0] == mib[0] && start[1] == mib[1]);
    REQUIRE_EQUAL(mallctlbymib(start, start_length, NULL, NULL, NULL, 0), ENOENT);

    REQUIRE_EQUAL(mallctlnametomib("arena.0.purge", mib, &length), 0);
    mib[1] = MALLCTL_ARENAS_ALL;
    REQUIRE_EQUAL(mallctlbymib(mib, length, NULL, NULL, NULL, 0), 0);
}

static void mistakes_get_the_manuals_errors(void) {
    static const char *const unknown[] = {
        "",     "stats",         "stats.allocated.", "stats.allocated.more", "Epoch",
        "epoc", "arena.x.purge", "arena..purge",     "arena.4000.purge",     "a.b.c.d.e.f.g.h.i"};
    size_t value = 0, size = sizeof value, short_size = 4;
    for (size_t i = 0; i < sizeof unknown / sizeof *unknown; i++)
        if (mallctl(unknown[i], &value, &size, NULL, 0) != ENOENT) FAIL("%s is known", unknown[i]);
    REQUIRE_EQUAL(mallctl("stats.allocated", NULL, NULL, &value, size), EPERM);
    REQUIRE_EQUAL(mallctl("thread.tcache.flush", &value, &size, NULL, 0), EPERM);
    REQUIRE_EQUAL(mallctl("thread.tcache.flush", NULL, NULL, &value, size), EPERM);
    REQUIRE_EQUAL(mallctl("epoch", NULL, NULL, &value, 4), EINVAL);
    REQUIRE_EQUAL(mallctl("stats.allocated", &value, &short_size, NULL, 0), EINVAL);
    REQUIRE_EQUAL(mallctl("prof.dump", NULL, NULL, NULL, 0), ENOENT);
}

static void a_write_returns_the_old_value(void) {
    for (int i = 0; i < 2; i++) {
        bool wanted = i == 0, old = wanted;
        size_t size = sizeof old;
        REQUIRE_EQUAL(mallctl("background_thread", &old, &size, &wanted, size), 0);
        REQUIRE(old != wanted && control_read("background_thread", size) == wanted);
    }
    uint64_t epoch = 1;
    size_t size = sizeof epoch, before = control_read("epoch", size);
    REQUIRE_EQUAL(mallctl("epoch", &epoch, &size, &epoch, size), 0);
    REQUIRE(epoch == before + 1 && epoch == control_read("epoch", size));
}

/* ---- malloc_stats_print ---- */

static char report[MIB];

static void collect(void *context, const char *string) {
    REQUIRE(context == report);
    free(served(mallocx(10, 0)));
    strncat(report, string, sizeof report - strlen(report) - 1);
}

static void reports_go_where_they_are_sent(void) {
    void *block = served(mallocx((size_t)20 * MIB, 0));
    malloc_stats_print(collect, report, "blxe");
    const char *allocated = strstr(report, "\nAllocated: ");
    REQUIRE(allocated && strstr(report, "\nVersion: \"5."));
    REQUIRE_AT_LEAST(strtoll(strchr(allocated, ' '), NULL, 10), 20 * MIB);
    free(block);

    *report = '\0';
    malloc_message = collect;
    malloc_stats_print(NULL, report, "gmablxe");
    REQUIRE(strstr(report, "Allocated: ") && !strstr(report, "Version"));
}

int main(int count, char **arguments) {
    (void)arguments;
    learn_allocator(count);
    the_promised_size_holds_for_malloc_and_for_ever();
    for (const int *flags = alignments; flags < alignments + ALIGNMENTS; flags++) {
        blocks_have_their_size_alignment_and_zeros(*flags);
        resizing_keeps_bytes_and_adds_zeros(*flags);
        growth_after_a_shrink_adds_zeros(*flags, 0);
        growth_after_a_shrink_adds_zeros(*flags, MALLOCX_ZERO);
        impossible_requests_fail_and_harm_nothing(*flags);
    }
    blocks_have_their_size_alignment_and_zeros(MALLOCX_ARENA(0) | MALLOCX_TCACHE_NONE);
    resizing_in_place_tells_the_real_size();
    statistics_follow_the_program();
    mibs_can_be_edited_and_be_partial();
    mistakes_get_the_manuals_errors();
    a_write_returns_the_old_value();
    reports_go_where_they_are_sent();
    return 0;
}
