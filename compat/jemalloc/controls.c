#include "jemalloc/controls.h"

#include "figures.h"
#include "jemalloc/background.h"
#include "jemalloc/bins.h"
#include "jemalloc/conf.h"
#include "jemalloc/handles.h"
#include "jemalloc/snapshot.h"
#include "profiler.h"
#include "setting.h"
#include "sizes.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define STRING sizeof(const char *)

/* ---- Constants and settings ---- */

static size_t read_constant(const control_call *call) {
    return call->detail;
}

static size_t read_page_size(const control_call *call) {
    (void)call;
    return (size_t)getpagesize();
}

/* The detail is the key, for these two. */
static size_t read_setting(const control_call *call) {
    return setting_read((const char *)call->detail);
}

static size_t read_switch(const control_call *call) {
    return read_setting(call) != 0;
}

static size_t read_background(const control_call *call) {
    (void)call;
    return background_is_on();
}

static int write_background(const control_call *call) {
    background_turn(call->input != 0);
    return 0;
}

static size_t read_junk(const control_call *call) {
    (void)call;
    return (size_t)(setting_read("perturb")        ? "true"
                    : setting_read("fill_on_free") ? "free"
                                                   : "false");
}

static size_t read_huge_pages(const control_call *call) {
    return (size_t)conf_thp_name(read_setting(call));
}

/* ---- Arenas and caches ---- */

static size_t read_arena_limit(const control_call *call) {
    (void)call;
    return handles_arena_limit();
}

static size_t read_is_in_use(const control_call *call) {
    return call->arena == ALL_ARENAS || handles_arena_was_created(call->arena) ||
           quarry_get_arena_stats(call->arena, NULL, 0);
}

/* Quarry trims all arenas or none. A program that purges each in turn skips the unused ones. */
static int purge(const control_call *call) {
    if (read_is_in_use(call)) quarry_trim();
    return 0;
}

static int flush_cache(const control_call *call) {
    (void)call;
    quarry_thread_idle();
    return 0;
}

static size_t create_arena(const control_call *call) {
    size_t index;
    if (!handles_create_arena(&index)) *call->error = EAGAIN;
    return index;
}

static size_t create_cache(const control_call *call) {
    size_t index;
    if (!handles_create_cache(&index)) *call->error = EFAULT;
    return index;
}

/* What was freed through a created cache is in the cache of the thread that freed it. */
static int flush_created_cache(const control_call *call) {
    if (!call->has_input) return EINVAL;
    return handles_cache_exists(call->input) ? flush_cache(call) : EFAULT;
}

static int destroy_cache(const control_call *call) {
    int error = flush_created_cache(call);
    if (!error) handles_destroy_cache(call->input);
    return error;
}

/* ---- One thread's choices. They are read back, and do not steer its blocks. ---- */

static _Thread_local struct {
    unsigned arena;
    bool cache_is_off;
} chosen;

static size_t read_thread_arena(const control_call *call) {
    (void)call;
    return chosen.arena;
}

static int write_thread_arena(const control_call *call) {
    if (call->input >= handles_arena_limit()) return EFAULT;
    chosen.arena = (unsigned)call->input;
    return 0;
}

static size_t read_cache_is_on(const control_call *call) {
    return !chosen.cache_is_off && read_switch(call);
}

static int write_cache_is_on(const control_call *call) {
    if (call->input && !read_switch(call)) return ENOENT; /* no thread can have one */
    chosen.cache_is_off = !call->input;
    return chosen.cache_is_off ? flush_cache(call) : 0;
}

/* ---- Statistics ---- */

/* A call that takes a snapshot is told that snapshot's number. */
static size_t read_epoch(const control_call *call) {
    return snapshot_epoch() + 1 + call->has_input;
}

static int write_epoch(const control_call *call) {
    (void)call;
    snapshot_take();
    return 0;
}

static size_t read_statistic(const control_call *call) {
    return snapshot_read(call->arena, (statistic)call->detail);
}

static size_t read_pages(const control_call *call) {
    return read_statistic(call) / (size_t)getpagesize();
}

static size_t read_bin_statistic(const control_call *call) {
    return snapshot_read_bin(call->arena, call->size_class, (bin_statistic)call->detail);
}

/* ---- Size classes ---- */

static size_t read_bin_count(const control_call *call) {
    (void)call;
    return bins_count();
}

static size_t read_bin_size(const control_call *call) {
    return bins_gather(call->size_class).size;
}

static size_t read_extent_count(const control_call *call) {
    (void)call;
    return bins_extent_count();
}

static size_t read_extent_size(const control_call *call) {
    return bins_extent_size(call->size_class);
}

/* ---- The profiler ---- */

static size_t read_has_profile(const control_call *call) {
    (void)call;
    return profiler_has_started();
}

static size_t read_is_profiling(const control_call *call) {
    (void)call;
    return profiler_is_running();
}

static int write_is_profiling(const control_call *call) {
    profiler_run(call->input != 0);
    return 0;
}

static size_t read_lg_interval(const control_call *call) {
    (void)call;
    return floor_log2(profiler_interval());
}

static size_t read_profile_prefix(const control_call *call) {
    (void)call;
    return (size_t)conf_profile_prefix();
}

static int reset_profile(const control_call *call) {
    if (!profiler_has_started()) return ENOENT;
    if (call->input >= sizeof(size_t) * CHAR_BIT) return EINVAL;
    size_t interval = call->has_input ? (size_t)1 << call->input : profiler_interval();
    return profiler_reset(interval) ? 0 : EINVAL;
}

static int write_profile(const char *file) {
    int fd = open(file, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    if (fd < 0) return EFAULT;
    int error = quarry_write_report(QUARRY_REPORT_PROFILE, fd);
    return close(fd) != 0 || error ? EFAULT : 0;
}

static int dump_profile(const control_call *call) {
    static _Atomic size_t dumps;
    if (!profiler_has_started()) return ENOENT;
    if (call->input) return write_profile((const char *)call->input);

    char file[PATH_MAX];
    size_t n = relaxed_add(&dumps, 1);
    int length =
        snprintf(file, sizeof file, "%s.%d.%zu.m%zu.heap", conf_profile_prefix(), getpid(), n, n);
    return (size_t)length < sizeof file ? write_profile(file) : EFAULT;
}

/* ---- The names ---- */

const control controls[] = {
    {"epoch", sizeof(uint64_t), read_epoch, write_epoch, 0},
    {"stats.allocated", sizeof(size_t), read_statistic, NULL, STAT_ALLOCATED},
    {"stats.active", sizeof(size_t), read_statistic, NULL, STAT_ACTIVE},
    {"stats.metadata", sizeof(size_t), read_statistic, NULL, STAT_METADATA},
    {"stats.resident", sizeof(size_t), read_statistic, NULL, STAT_RESIDENT},
    /* jemalloc leaves what it has released out of "mapped", and calls that "retained". */
    {"stats.mapped", sizeof(size_t), read_statistic, NULL, STAT_RESIDENT},
    {"stats.retained", sizeof(size_t), read_statistic, NULL, STAT_RETAINED},

    {"stats.arenas.<used>.nthreads", sizeof(unsigned), read_statistic, NULL, STAT_THREADS},
    {"stats.arenas.<used>.pactive", sizeof(size_t), read_pages, NULL, STAT_ACTIVE},
    {"stats.arenas.<used>.pdirty", sizeof(size_t), read_pages, NULL, STAT_DIRTY},
    {"stats.arenas.<used>.pmuzzy", sizeof(size_t), read_constant, NULL, 0}, /* no MADV_FREE */
    {"stats.arenas.<used>.resident", sizeof(size_t), read_statistic, NULL, STAT_RESIDENT},
    {"stats.arenas.<used>.mapped", sizeof(size_t), read_statistic, NULL, STAT_RESIDENT},
    {"stats.arenas.<used>.retained", sizeof(size_t), read_statistic, NULL, STAT_RETAINED},
    {"stats.arenas.<all>.small.allocated", sizeof(size_t), read_statistic, NULL, STAT_SMALL},
    {"stats.arenas.<all>.large.allocated", sizeof(size_t), read_statistic, NULL, STAT_LARGE},
    {"stats.arenas.<all>.bins.<bin>.curregs", sizeof(size_t), read_bin_statistic, NULL, BIN_BLOCKS},
    {"stats.arenas.<all>.bins.<bin>.curslabs", sizeof(size_t), read_bin_statistic, NULL, BIN_SLABS},

    {"thread.tcache.flush", 0, NULL, flush_cache, 0},
    {"thread.idle", 0, NULL, flush_cache, 0},
    {"thread.tcache.enabled", sizeof(bool), read_cache_is_on, write_cache_is_on, (size_t) "cache"},
    {"thread.arena", sizeof(unsigned), read_thread_arena, write_thread_arena, 0},
    {"tcache.create", sizeof(unsigned), create_cache, NULL, 0},
    {"tcache.flush", sizeof(unsigned), NULL, flush_created_cache, 0},
    {"tcache.destroy", sizeof(unsigned), NULL, destroy_cache, 0},
    {"arena.<arena>.purge", 0, NULL, purge, 0},
    {"arena.<arena>.decay", 0, NULL, purge, 0},
    {"arena.<arena>.initialized", sizeof(bool), read_is_in_use, NULL, 0},
    {"background_thread", sizeof(bool), read_background, write_background, 0},

    {"arenas.create", sizeof(unsigned), create_arena, NULL, 0},
    {"arenas.narenas", sizeof(unsigned), read_arena_limit, NULL, 0},
    {"arenas.quantum", sizeof(size_t), read_constant, NULL, QUANTUM},
    {"arenas.page", sizeof(size_t), read_page_size, NULL, 0},
    {"arenas.nbins", sizeof(unsigned), read_bin_count, NULL, 0},
    {"arenas.bin.<bin>.size", sizeof(size_t), read_bin_size, NULL, 0},
    {"arenas.bin.<bin>.nregs", sizeof(uint32_t), read_bin_statistic, NULL, BIN_SLOTS_PER_SLAB},
    {"arenas.nlextents", sizeof(unsigned), read_extent_count, NULL, 0},
    {"arenas.lextent.<extent>.size", sizeof(size_t), read_extent_size, NULL, 0},

    {"prof.active", sizeof(bool), read_is_profiling, write_is_profiling, 0},
    {"prof.dump", STRING, NULL, dump_profile, 0},
    {"prof.reset", sizeof(size_t), NULL, reset_profile, 0},
    {"prof.lg_sample", sizeof(size_t), read_lg_interval, NULL, 0},

    {"version", STRING, read_constant, NULL, (size_t)JEMALLOC_VERSION},
    {"config.stats", sizeof(bool), read_constant, NULL, true},
    {"config.prof", sizeof(bool), read_constant, NULL, true},
    {"config.fill", sizeof(bool), read_constant, NULL, true},
    {"opt.narenas", sizeof(unsigned), read_setting, NULL, (size_t) "arenas"},
    {"opt.tcache", sizeof(bool), read_switch, NULL, (size_t) "cache"},
    {"opt.background_thread", sizeof(bool), read_switch, NULL, (size_t) "background_thread"},
    {"opt.stats_print", sizeof(bool), read_switch, NULL, (size_t) "stats"},
    {"opt.junk", STRING, read_junk, NULL, 0},
    {"opt.thp", STRING, read_huge_pages, NULL, (size_t) "huge_pages"},
    {"opt.prof", sizeof(bool), read_has_profile, NULL, 0},
    {"opt.prof_active", sizeof(bool), read_is_profiling, NULL, 0},
    {"opt.prof_prefix", STRING, read_profile_prefix, NULL, 0},
    {"opt.prof_final", sizeof(bool), read_switch, NULL, (size_t) "profile"},
    {"opt.prof_leak", sizeof(bool), read_switch, NULL, (size_t) "leaks"},
    {"opt.lg_prof_sample", sizeof(size_t), read_lg_interval, NULL, 0},
};

const size_t control_count = COUNT_OF(controls);
