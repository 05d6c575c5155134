/* A program's own arenas and caches, as Redis 8 uses them for Lua; size classes; and fork. */
#include "mallctl.h"
#include "served.h"
#include "support/child.h"
#include "support/process.h"
#include "support/thread.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

/* The name may have two numbers. */
static size_t read_at(const char *format, size_t first, size_t second, size_t size) {
    char name[100];
    snprintf(name, sizeof name, format, first, second);
    return control_read(name, size);
}

/* Redis's measure of fragmentation. */
static size_t bytes_in_free_slots(size_t arena) {
    size_t bytes = 0, bins = control_read("arenas.nbins", sizeof(unsigned));
    for (size_t bin = 0; bin < bins; bin++) {
        size_t per_slab = read_at("arenas.bin.%zu.nregs", bin, 0, sizeof(uint32_t));
        size_t live = read_at("stats.arenas.%zu.bins.%zu.curregs", arena, bin, sizeof(size_t));
        size_t slabs = read_at("stats.arenas.%zu.bins.%zu.curslabs", arena, bin, sizeof(size_t));
        REQUIRE(per_slab > 0 && per_slab * slabs >= live);
        bytes += (per_slab * slabs - live) * read_at("arenas.bin.%zu.size", bin, 0, sizeof(size_t));
    }
    return bytes;
}

static void a_created_arena_and_cache_serve_blocks(void) {
    enum { COUNT = 20000, SIZE = 128 };
    static void *blocks[COUNT];
    size_t before = control_read("arenas.narenas", sizeof(unsigned));
    size_t arena = control_read("arenas.create", sizeof(unsigned));
    size_t cache = control_read("tcache.create", sizeof(unsigned));
    REQUIRE(arena == before && control_read("arenas.narenas", sizeof(unsigned)) == before + 1);

    int flags = MALLOCX_ARENA(arena) | MALLOCX_TCACHE(cache);
    for (int i = 0; i < COUNT; i++) blocks[i] = served(rallocx(mallocx(8, flags), SIZE, flags));
    for (int i = 0; i < COUNT; i += 2) dallocx(blocks[i], flags);
    control_write("tcache.flush", cache, sizeof(unsigned));
    REQUIRE_AT_LEAST(fresh_statistic("stats.allocated"), COUNT / 2 * SIZE);
    for (int i = 1; i < COUNT; i += 2) dallocx(blocks[i], flags); /* which the snapshot ignores */

    REQUIRE(read_at("arena.%zu.initialized", arena, 0, sizeof(bool)));
    size_t held = read_at("stats.arenas.%zu.small.allocated", arena, 0, sizeof(size_t)) +
                  read_at("stats.arenas.%zu.large.allocated", arena, 0, sizeof(size_t)) +
                  read_at("stats.arenas.%zu.pactive", arena, 0, sizeof(size_t)) +
                  bytes_in_free_slots(arena);
    REQUIRE_EQUAL(held == 0, on_quarry);
    REQUIRE_AT_LEAST(bytes_in_free_slots(MALLCTL_ARENAS_ALL), COUNT * SIZE * 0.4);
    REQUIRE_AT_MOST(bytes_in_free_slots(MALLCTL_ARENAS_ALL), COUNT * SIZE * 0.8);

    REQUIRE(control_read("tcache.create", sizeof(unsigned)) != cache);
    control_write("tcache.destroy", cache, sizeof(unsigned));
    REQUIRE_EQUAL(control_read("tcache.create", sizeof(unsigned)), cache);
}

static void *make_choices(void *unused) {
    free(served(malloc(1)));
    REQUIRE(control_read("thread.tcache.enabled", sizeof(bool)));
    unsigned limit = (unsigned)control_read("arenas.narenas", sizeof limit);
    REQUIRE(control_read("thread.arena", sizeof limit) < limit);
    REQUIRE_EQUAL(mallctl("thread.arena", NULL, NULL, &limit, sizeof limit), EFAULT);

    size_t arena = control_read("arenas.create", sizeof(unsigned));
    control_write("thread.arena", arena, sizeof(unsigned));
    control_write("thread.tcache.enabled", false, sizeof(bool));
    free(served(malloc(1)));
    REQUIRE_EQUAL(control_read("thread.arena", sizeof(unsigned)), arena);
    REQUIRE(!control_read("thread.tcache.enabled", sizeof(bool)));
    return unused;
}

static void each_thread_has_its_own_choices(void) {
    size_t arena = control_read("thread.arena", sizeof(unsigned));
    thread_join(thread_start(make_choices, NULL));
    REQUIRE_EQUAL(control_read("thread.arena", sizeof(unsigned)), arena);
    make_choices(NULL);
    control_write("thread.tcache.enabled", true, sizeof(bool));
    REQUIRE(control_read("thread.tcache.enabled", sizeof(bool)));
}

static void extents_go_on_from_the_bins(void) {
    size_t bins = control_read("arenas.nbins", sizeof(unsigned));
    size_t extents = control_read("arenas.nlextents", sizeof(unsigned));
    size_t previous = read_at("arenas.bin.%zu.size", bins - 1, 0, sizeof(size_t));
    size_t mib[4], length = 4, size, size_length = sizeof size;
    REQUIRE_EQUAL(mallctlnametomib("arenas.lextent.0.size", mib, &length), 0);
    for (mib[2] = 0; mib[2] < extents; mib[2]++, previous = size) {
        REQUIRE_EQUAL(mallctlbymib(mib, length, &size, &size_length, NULL, 0), 0);
        REQUIRE(size > previous && size - previous <= previous / 4 && nallocx(size, 0) == size);
    }
    REQUIRE_EQUAL(nallocx(previous + 1, 0), 0);
    mib[2] = extents + 1;
    REQUIRE_EQUAL(mallctlbymib(mib, length, &size, &size_length, NULL, 0), ENOENT);
}

static void start_alone(void *unused) {
    (void)unused;
    REQUIRE_EQUAL(process_thread_count(), 1);
    REQUIRE(!control_read("background_thread", sizeof(bool)));
    control_write("background_thread", true, sizeof(bool));
    REQUIRE_AT_LEAST(process_thread_count(), 2);
}

static void the_background_thread_is_off_in_a_child(void) {
    control_write("background_thread", true, sizeof(bool));
    for (int i = 0; i < 3; i++) {
        child_result result = child_call(start_alone, NULL, NULL);
        if (result.status != 0) FAIL("%s", result.err);
        REQUIRE(control_read("background_thread", sizeof(bool)));
        REQUIRE_AT_LEAST(process_thread_count(), 2);
    }
}

int main(int count, char **arguments) {
    (void)arguments;
    learn_allocator(count);
    a_created_arena_and_cache_serve_blocks();
    each_thread_has_its_own_choices();
    extents_go_on_from_the_bins();
    the_background_thread_is_off_in_a_child();
    return 0;
}
