/* cgroup files in a scratch folder, and what their limits do to the allocator. */
#include "arena/arenas.h"
#include "harness/scenario.h"
#include "model/workload.h"
#include "os/clock.h"
#include "settings/options.h"
#include "support/thread.h"

#include <fcntl.h>
#include <ftw.h>
#include <quarry.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MACHINE_CPUS = 64 };

static const host_limits machine = {.cpus = MACHINE_CPUS, .memory = SIZE_MAX};

/* ---- The files ---- */

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk) {
    (void)status, (void)type, (void)walk;
    return remove(path);
}

/* Takes paths and contents in turn, then NULL. "self" stands for /proc/self/cgroup. */
static host_limits read_files(const char *const *files) {
    char folder[] = "/tmp/quarry-cgroup-XXXXXX";
    REQUIRE(mkdtemp(folder) && chdir(folder) == 0);
    static const char *const groups[] = {"fs",          "fs/a",   "fs/a/b c", "fs/memory",
                                         "fs/memory/a", "fs/cpu", "fs/cpu/b"};
    for (size_t i = 0; i < COUNT_OF(groups); i++) REQUIRE(mkdir(groups[i], 0700) == 0);
    for (; *files; files += 2) {
        FILE *file = fopen(files[0], "w");
        REQUIRE(file && fputs(files[1], file) >= 0 && fclose(file) == 0);
    }
    host_limits limits = machine;
    host_apply_cgroup(&limits, "self", "fs");
    REQUIRE(chdir("/") == 0 && nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS) == 0);
    return limits;
}

#define READ(...) read_files((const char *const[]){__VA_ARGS__, NULL})
#define IN_GROUP "self", "0::/a/b c\n"

static void memory_limits(void) {
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/memory.max", "268435456\n").memory, 256 * MIB);
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/memory.max", "68719476736").memory, 64 * GIB);
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/memory.max", "max\n").memory, SIZE_MAX);
    REQUIRE_EQUAL(
        READ(IN_GROUP, "fs/a/b c/memory.max", "900\n", "fs/a/b c/memory.high", "800\n").memory,
        800);
    REQUIRE_EQUAL(
        READ(IN_GROUP, "fs/a/b c/memory.max", "900\n", "fs/a/b c/memory.high", "max\n").memory,
        900);
}

static void cpu_quotas_round_up(void) {
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/cpu.max", "200000 100000\n").cpus, 2);
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/cpu.max", "250000 100000\n").cpus, 3);
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/cpu.max", "1000 100000\n").cpus, 1);
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/cpu.max", "max 100000\n").cpus, MACHINE_CPUS);
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/cpu.max", "99000000 100000\n").cpus, MACHINE_CPUS);
}

static void the_tightest_ancestor_counts(void) {
    host_limits limits = READ(IN_GROUP, "fs/a/b c/memory.max", "900\n", "fs/a/memory.max", "700\n",
                              "fs/memory.max", "800\n", "fs/cpu.max", "300 100\n");
    REQUIRE(limits.memory == 700 && limits.cpus == 3);
    REQUIRE_EQUAL(READ("self", "0::/a\n", "fs/a/b c/memory.max", "900\n").memory, SIZE_MAX);
}

static void ways_to_name_the_group(void) {
    static const char *const at_the_root[] = {"0::/\n", "0::/not/mounted/here\n", "", "0::"};
    for (size_t i = 0; i < COUNT_OF(at_the_root); i++)
        REQUIRE_EQUAL(READ("self", at_the_root[i], "fs/memory.max", "900\n").memory, 900);
    static const char hybrid[] = "10::/x\n4:memory:/y\n0::/a\n1:cpu:/z\n";
    REQUIRE_EQUAL(READ("self", hybrid, "fs/a/memory.max", "900\n").memory, 900);

    static char endless[8000] = "0::/";
    memset(endless + 4, 'a', sizeof endless - 5);
    REQUIRE_EQUAL(READ("self", endless, "fs/memory.max", "900\n").memory, 900);
}

#define IN_V1_GROUPS "self", "5:cpuset:/x\n4:memory:/a\n3:cpuacct,cpu:/b\n1:name=memory:/x\n0::/\n"

static void version_1_limits(void) {
    host_limits limits =
        READ(IN_V1_GROUPS, "fs/memory/a/memory.limit_in_bytes", "268435456\n",
             "fs/cpu/b/cpu.cfs_quota_us", "250000\n", "fs/cpu/b/cpu.cfs_period_us", "100000\n");
    REQUIRE(limits.memory == 256 * MIB && limits.cpus == 3);
}

static void version_1_without_limits(void) {
    host_limits limits =
        READ(IN_V1_GROUPS, "fs/memory/a/memory.limit_in_bytes", "9223372036854771712\n",
             "fs/cpu/b/cpu.cfs_quota_us", "-1\n", "fs/cpu/b/cpu.cfs_period_us", "100000\n");
    REQUIRE(limits.memory == SIZE_MAX && limits.cpus == MACHINE_CPUS);
}

/* Docker names the group as the host does, but mounts it as the root. */
static void version_1_in_a_container(void) {
    host_limits limits = READ("self", "4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f",
                              "fs/memory/memory.limit_in_bytes", "900\n", "fs/cpu/cpu.cfs_quota_us",
                              "200\n", "fs/cpu/cpu.cfs_period_us", "100\n");
    REQUIRE(limits.memory == 900 && limits.cpus == 2);
}

#define STATISTICS(limit)                                                \
    "cache 0\nrss 4096\nunevictable 0\nhierarchical_memory_limit " limit \
    "\nhierarchical_memsw_limit 500\ntotal_cache 0\n"

static size_t memory_with(const char *own_limit, const char *statistics) {
    return READ("self", "4:memory:/pod/1f\n", "fs/memory/memory.limit_in_bytes", own_limit,
                "fs/memory/memory.stat", statistics)
        .memory;
}

static void version_1_limit_above_the_mount(void) {
    static const char none[] = "9223372036854771712\n";
    REQUIRE_EQUAL(memory_with(none, STATISTICS("268435456")), 256 * MIB);
    REQUIRE_EQUAL(memory_with("900\n", STATISTICS("700")), 700);
    REQUIRE_EQUAL(memory_with("900\n", "cache 0\n"), 900);
    REQUIRE_EQUAL(memory_with(none, STATISTICS("9223372036854771712")), SIZE_MAX);
    REQUIRE_EQUAL(memory_with(none, "cache 0\nhierarchical_memory_limit 26"), SIZE_MAX);
    const char *statistics = STATISTICS("700");
    REQUIRE_EQUAL(READ(IN_V1_GROUPS, "fs/memory/a/memory.stat", statistics).memory, 700);
}

static void the_memory_available(void) {
    size_t installed = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    REQUIRE_AT_LEAST(host_read_limits().machine_memory, MIB);
    REQUIRE_AT_MOST(host_read_limits().machine_memory, installed);
    REQUIRE_EQUAL(host_usable_memory((host_limits){1, GIB, 8 * GIB}), GIB);
    REQUIRE_EQUAL(host_usable_memory((host_limits){1, 9 * GIB, 8 * GIB}), 8 * GIB);
    REQUIRE_EQUAL(host_usable_memory((host_limits){1, SIZE_MAX, 8 * GIB}), 8 * GIB);
    REQUIRE_EQUAL(host_usable_memory((host_limits){1, GIB, 0}), GIB);
    REQUIRE_EQUAL(host_usable_memory(machine), 0);
}

static void nonsense_limits_nothing(void) {
    static const char *const contents[] = {"", "\n", "0\n", "0 0\n", "-1\n", "lots\n"};
    for (size_t i = 0; i < COUNT_OF(contents); i++) {
        host_limits limits =
            READ(IN_GROUP, "fs/a/b c/memory.max", contents[i], "fs/a/b c/cpu.max", contents[i]);
        REQUIRE(limits.memory == SIZE_MAX && limits.cpus == MACHINE_CPUS);
    }
    REQUIRE_EQUAL(READ(IN_GROUP, "fs/a/b c/cpu.max", "5 0\n").cpus, MACHINE_CPUS);
    REQUIRE_EQUAL(READ("fs/cpu.max", "max").memory, SIZE_MAX);
}

/* Only root can hide the file system. For anyone else, no file can be opened. */
static void without_proc_and_sys(void) {
    char folder[] = "/tmp/quarry-empty-XXXXXX";
    REQUIRE(mkdtemp(folder) && chdir(folder) == 0 && rmdir(folder) == 0);
    if (chroot(".") != 0) REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0}) == 0);
    REQUIRE(open("/proc/self/cgroup", O_RDONLY) < 0);

    host_limits limits = host_read_limits();
    REQUIRE(limits.cpus >= 1 && limits.memory == SIZE_MAX);
    options_start(limits, false);
    static workload w;
    workload_run(&w, &(random_source){1}, 300);
    workload_finish(&w);
}

/* ---- Their effect ---- */

static pthread_barrier_t all_there;

static void *allocate_with_the_others(void *unused) {
    quarry_free(quarry_malloc(1));
    pthread_barrier_wait(&all_there);
    return unused;
}

static size_t arenas_after_a_crowd(host_limits limits) {
    enum { THREADS = 32 };
    options_start(limits, false);
    REQUIRE(pthread_barrier_init(&all_there, NULL, THREADS) == 0);
    thread_run_many(allocate_with_the_others, THREADS);
    pthread_barrier_destroy(&all_there);
    REQUIRE_AT_MOST(arenas_in_use(), setting(SETTING_ARENAS));
    return arenas_in_use();
}

/* `text` is the file that limits. */
static void limits_bound_the_arenas(void) {
    size_t limited = arenas_after_a_crowd(READ(IN_GROUP, given->text, "33554432 33554432\n"));
    REQUIRE_AT_MOST(limited, 8);
    REQUIRE_AT_LEAST(arenas_after_a_crowd(machine), 2 * limited);
}

/* Takes and frees the same memory again and again, which earns a cache and a reserve. */
static quarry_stats after_reuse(host_limits limits, size_t size, size_t total) {
    static void *blocks[16 * KIB];
    options_start(limits, false);
    for (int round = 0; round < 8; round++) {
        for (size_t i = 0; i < total / size; i++) REQUIRE((blocks[i] = quarry_malloc(size)));
        for (size_t i = 0; i < total / size; i++) quarry_free(blocks[i]);
    }
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    return stats;
}

static void a_memory_limit_bounds_the_reserve(void) {
    host_limits limits = READ(IN_GROUP, "fs/a/b c/memory.max", "33554432\n");
    REQUIRE_AT_MOST(after_reuse(limits, 300 * KIB, 16 * MIB).free_resident, limits.memory / 8);
    REQUIRE_AT_LEAST(after_reuse(machine, 300 * KIB, 16 * MIB).free_resident, 8 * MIB);
}

static void a_memory_limit_bounds_the_caches(void) {
    clock_freeze(clock_milliseconds());
    host_limits limits = READ(IN_GROUP, "fs/a/b c/memory.max", "8388608\n");
    REQUIRE_AT_MOST(after_reuse(limits, 16 * KIB, MIB).cached, limits.memory / 16);
    REQUIRE_AT_LEAST(after_reuse(machine, 16 * KIB, MIB).cached, limits.memory / 16 + 1);
}

static pthread_barrier_t counted;

static void *fill_cache_and_wait(void *unused) {
    enum { BLOCKS = 256 };
    void *blocks[BLOCKS];
    for (int round = 0; round < 64; round++) {
        for (size_t i = 0; i < BLOCKS; i++) REQUIRE((blocks[i] = quarry_malloc(SMALL_MAX)));
        for (size_t i = 0; i < BLOCKS; i++) quarry_free(blocks[i]);
    }
    pthread_barrier_wait(&all_there);
    pthread_barrier_wait(&counted);
    return unused;
}

/* The threads start one after another, which lets each take all that it may. */
static size_t cached_by_a_crowd(host_limits limits) {
    enum { THREADS = 32 };
    pthread_t threads[THREADS];
    options_start(limits, false);
    REQUIRE(pthread_barrier_init(&all_there, NULL, 2) == 0);
    REQUIRE(pthread_barrier_init(&counted, NULL, THREADS + 1) == 0);
    for (size_t i = 0; i < THREADS; i++) {
        threads[i] = thread_start(fill_cache_and_wait, NULL);
        pthread_barrier_wait(&all_there);
        advance_clock(1); /* an overdrawn budget is mended by the next step */
        finish_housekeeping();
    }
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    pthread_barrier_wait(&counted);
    for (size_t i = 0; i < THREADS; i++) thread_join(threads[i]);
    pthread_barrier_destroy(&all_there);
    pthread_barrier_destroy(&counted);
    return stats.cached;
}

static void a_memory_limit_bounds_all_caches_together(void) {
    clock_freeze(clock_milliseconds());
    host_limits limits = READ(IN_GROUP, "fs/a/b c/memory.max", "8388608\n");
    size_t cached = cached_by_a_crowd(limits);
    REQUIRE_AT_MOST(setting(SETTING_CACHE_TOTAL), limits.memory / 16);
    REQUIRE_AT_MOST(cached, limits.memory / 16);
    REQUIRE_AT_LEAST(cached_by_a_crowd(machine), limits.memory / 16 + 1);
}

static void a_choice_overrides_the_limits(void) {
    options_start(READ(IN_GROUP, "fs/a/b c/memory.max", "8388608\n", "fs/a/b c/cpu.max", "1 1\n"),
                  false);
    REQUIRE_EQUAL(setting(SETTING_ARENAS), 20);
    REQUIRE_EQUAL(setting(SETTING_CACHE), 3 * MIB);
    REQUIRE_EQUAL(setting(SETTING_RESERVE), 5 * MIB);
}

static const scenario scenarios[] = {
    SCENARIO(memory_limits),
    SCENARIO(cpu_quotas_round_up),
    SCENARIO(the_tightest_ancestor_counts),
    SCENARIO(ways_to_name_the_group),
    SCENARIO(version_1_limits),
    SCENARIO(version_1_without_limits),
    SCENARIO(version_1_in_a_container),
    SCENARIO(version_1_limit_above_the_mount),
    SCENARIO(the_memory_available),
    SCENARIO(nonsense_limits_nothing),
    SCENARIO(without_proc_and_sys),
    SCENARIO(limits_bound_the_arenas, .text = "fs/a/b c/cpu.max"),
    SCENARIO(limits_bound_the_arenas, .text = "fs/a/b c/memory.max"),
    SCENARIO(a_memory_limit_bounds_the_reserve),
    SCENARIO(a_memory_limit_bounds_the_caches),
    SCENARIO(a_memory_limit_bounds_all_caches_together),
    SCENARIO(a_choice_overrides_the_limits, OPTIONS("arenas=20,cache=3M,reserve=5M")),
};

SCENARIO_MAIN(scenarios, NULL)
