/* What mallctl does on Quarry in particular. */
#include "mallctl.h"
#include "served.h"
#include "support/child.h"
#include "support/process.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static quarry_stats totals(void) {
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    return stats;
}

static void figures_are_fresh_until_the_first_epoch(void) {
    size_t before = control_read("stats.allocated", sizeof(size_t));
    void *block = served(malloc((size_t)10 * MIB));
    REQUIRE_AT_LEAST(control_read("stats.allocated", sizeof(size_t)) - before, 10 * MIB);
    REQUIRE_EQUAL(fresh_statistic("stats.allocated"), totals().live);
    free(block);
}

static void what_quarry_lacks_is_refused_and_writes_nothing(void) {
    static const char *const names[] = {"arena.0.extent_hooks",   "thread.allocatedp",
                                        "arena.0.reset",          "arena.0.destroy",
                                        "arena.0.dirty_decay_ms", "stats.arenas.0.small.allocated",
                                        "stats.arenas.2.pactive"};
    size_t value = 7, size = sizeof value, mib[6] = {7}, length = 6;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (mallctl(names[i], &value, &size, NULL, 0) != ENOENT) FAIL("%s is known", names[i]);
    REQUIRE_EQUAL(mallctlnametomib("stats.nothing", mib, &length), ENOENT);
    REQUIRE(value == 7 && size == sizeof value && mib[0] == 7 && length == 6);

    bool on = true;
    REQUIRE_EQUAL(mallctl("background_thread", &value, &size, &on, sizeof on), EINVAL);
    REQUIRE(value == 7 && size == sizeof value && !control_read("background_thread", sizeof on));

    unsigned arena = 7;
    size_t arenas = control_read("arenas.narenas", sizeof arena), arena_size = sizeof arena;
    extent_hooks_t *hooks = &(extent_hooks_t){0};
    REQUIRE_EQUAL(mallctl("arenas.create", &arena, &arena_size, &hooks, sizeof(void *)), EPERM);
    REQUIRE(arena == 7 && control_read("arenas.narenas", sizeof arena) == arenas);
    REQUIRE_EQUAL(mallctl("tcache.destroy", NULL, NULL, &arena, sizeof arena), EFAULT);
}

/* Returns the last number that was given. */
static unsigned create_until(const char *name, int error) {
    unsigned index = 0;
    size_t size = sizeof index;
    for (int i = 0; i < 5000 && mallctl(name, &index, &size, NULL, 0) == 0;) i++;
    REQUIRE_EQUAL(mallctl(name, &index, &size, NULL, 0), error);
    return index;
}

static void numbers_end_where_the_flags_do(void) {
    REQUIRE_EQUAL(create_until("arenas.create", EAGAIN), 4094);
    REQUIRE_EQUAL(create_until("tcache.create", EFAULT), 4093);
    REQUIRE_EQUAL(fresh_statistic("stats.arenas.4094.pactive"), 0);
}

static void count_threads(void *expected) {
    REQUIRE_EQUAL(process_thread_count(), *(long *)expected);
}

static void a_thread_that_a_setting_started_runs_in_a_child_too(void *unused) {
    (void)unused;
    REQUIRE_EQUAL(quarry_set_option("background_thread", "on"), 0);
    control_write("background_thread", true, sizeof(bool));
    REQUIRE_EQUAL(child_call(count_threads, &(long){2}, NULL).status, 0);
}

static void require_zeros(const char *block, size_t start, size_t end) {
    for (size_t i = start; i < end; i++)
        if (block[i]) FAIL("byte %zu is not zero", i);
}

/* As in some emulators, madvise succeeds and does nothing. */
static void zeros_do_not_depend_on_madvise(void *unused) {
    (void)unused;
    REQUIRE_EQUAL(quarry_set_option("mmap_threshold", "never"), 0);
    REQUIRE_EQUAL(quarry_set_option("trim_threshold", "never"), 0);
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_madvise, 1, 0),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO)};
    REQUIRE_EQUAL(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    REQUIRE_EQUAL(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, rules}), 0);

    size_t size = (size_t)4 * MIB, kept = (size_t)3 * MIB;
    int flags = MALLOCX_ZERO | MALLOCX_ALIGN(64 * 1024);
    for (int round = 0; round < 3; round++) {
        char *block = served(mallocx(size, flags));
        require_zeros(block, 0, size);
        block = served(rallocx(memset(block, 'x', size), kept, flags));
        block = served(rallocx(block, size, flags));
        require_zeros(block, kept, size);
        dallocx(memset(block, 'x', size), 0);
    }
}

static void in_child(void (*test)(void *)) {
    child_result result = child_call(test, NULL, NULL);
    if (result.status != 0) FAIL("%s", result.err);
}

static void huge_pages_read_back_under_jemallocs_names(void) {
    static const char *const pairs[][2] = {
        {"off", "never"}, {"always", "always"}, {"on", "default"}};
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        REQUIRE_EQUAL(quarry_set_option("huge_pages", pairs[i][0]), 0);
        REQUIRE(strcmp((char *)control_read("opt.thp", sizeof(char *)), pairs[i][1]) == 0);
    }
}

static void flushing_empties_the_cache(void) {
    for (int i = 0; i < 1000; i++) dallocx(served(mallocx(100, 0)), 0);
    REQUIRE_AT_LEAST(totals().cached, 100);
    control_run("thread.tcache.flush");
    REQUIRE_EQUAL(totals().cached, 0);
}

static void free_slots_between_live_blocks_count_as_active(void) {
    enum { COUNT = 100000, SIZE = 128 };
    static void *blocks[COUNT];
    for (int i = 0; i < COUNT; i++) blocks[i] = served(mallocx(SIZE, 0));
    for (int i = 0; i < COUNT; i += 2) dallocx(blocks[i], 0);
    control_run("arena.4096.purge");
    REQUIRE_AT_MOST(fresh_statistic("stats.allocated"), COUNT * SIZE * 0.55);
    REQUIRE_AT_LEAST(fresh_statistic("stats.active"), COUNT * SIZE);
    for (int i = 1; i < COUNT; i += 2) dallocx(blocks[i], 0);
}

static void a_large_zeroed_block_is_left_untouched(void) {
    size_t size = (size_t)256 * MIB;
    char *block = served(mallocx(100, 0));
    block = served(rallocx(block, size, MALLOCX_ZERO | MALLOCX_ALIGN(64)));
    unsigned char resident;
    REQUIRE_EQUAL(mincore(block + size / 2, 1, &resident), 0);
    REQUIRE_EQUAL(resident & 1, 0);
    dallocx(block, 0);
}

static void a_large_zeroed_block_is_left_untouched_whatever_its_alignment(void) {
    size_t size = (size_t)64 * MIB;
    char *block = served(mallocx(size, MALLOCX_ZERO | MALLOCX_ALIGN(2 * MIB)));
    unsigned char resident[16];
    REQUIRE_EQUAL(mincore(block + size / 2, 1, resident), 0);
    REQUIRE_EQUAL(resident[0] & 1, 0);
    dallocx(block, 0);
}

static long blocks_in_profile(void) {
    int fd = memfd_create("profile", 0);
    char name[40], text[100] = "";
    snprintf(name, sizeof name, "/proc/self/fd/%d", fd);
    control_write("prof.dump", (size_t)name, sizeof(char *));
    REQUIRE(read(fd, text, sizeof text - 1) > 0 && strncmp(text, "heap profile:", 13) == 0);
    close(fd);
    return strtol(text + 13, NULL, 10);
}

static void the_profiler_starts_pauses_and_resets(void) {
    REQUIRE(!control_read("prof.active", sizeof(bool)) && !control_read("opt.prof", sizeof(bool)));
    control_write("prof.active", true, sizeof(bool));
    control_write("prof.reset", 0, sizeof(size_t));
    void *sampled = served(mallocx(MIB, 0));
    control_write("prof.active", false, sizeof(bool));
    void *missed = served(mallocx(MIB, 0));
    REQUIRE_EQUAL(blocks_in_profile(), 1);

    control_run("prof.reset");
    REQUIRE_EQUAL(blocks_in_profile(), 0);
    REQUIRE(!control_read("prof.active", sizeof(bool)));
    REQUIRE_EQUAL(control_read("prof.lg_sample", sizeof(size_t)), 0);

    const char *nowhere = "/dev/null/profile";
    REQUIRE_EQUAL(mallctl("prof.dump", NULL, NULL, &nowhere, sizeof(char *)), EFAULT);
    free(sampled);
    free(missed);
}

static void a_guarded_block_has_the_promised_size(void) {
    REQUIRE_EQUAL(quarry_set_option("guard_interval", "1"), 0);
    for (size_t size = 1; size < 1000; size++) {
        void *block = served(malloc(size));
        REQUIRE_AT_LEAST(sallocx(block, 0), nallocx(size, 0));
        free(block);
    }
    REQUIRE_EQUAL(quarry_set_option("guard", "off"), 0);
}

int main(int count, char **arguments) {
    (void)arguments;
    learn_allocator(count);
    figures_are_fresh_until_the_first_epoch();
    what_quarry_lacks_is_refused_and_writes_nothing();
    flushing_empties_the_cache();
    free_slots_between_live_blocks_count_as_active();
    a_large_zeroed_block_is_left_untouched();
    a_large_zeroed_block_is_left_untouched_whatever_its_alignment();
    the_profiler_starts_pauses_and_resets();
    a_guarded_block_has_the_promised_size();
    huge_pages_read_back_under_jemallocs_names();
    in_child(a_thread_that_a_setting_started_runs_in_a_child_too);
    in_child(zeros_do_not_depend_on_madvise);
    numbers_end_where_the_flags_do();
    return 0;
}
