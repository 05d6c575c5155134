#include "settings/options.h"

#include "os/memory.h"
#include "tuning/arenas.h"
#include "tuning/caches.h"

#define MEMORY_IF_UNKNOWN (1024 * MIB) /* as without /proc */

lock options_lock;

/* Under options_lock. */
host_limits options_host;
static bool chosen[OPTION_ROWS];
static size_t forced_mean;

static void store_setting(setting_id id, size_t value) {
    relaxed_store(&settings[id], value);
}

static void store_default(setting_id id, size_t value) {
    if (!chosen[id]) store_setting(id, value);
}

/* Samples are as dense as anyone wants them, and the profile takes its share of those. */
static void derive_sampling(void) {
    size_t interval = setting(SETTING_SAMPLE_INTERVAL);
    size_t own = setting(SETTING_PROFILE) || chosen[SETTING_SAMPLE_INTERVAL] ? interval : 0;
    size_t mean = own || !setting(SETTING_LEAKS) ? own : max_size(interval, 1);
    store_setting(SETTING_PROFILE_MEAN, own ? own : forced_mean);
    store_setting(SETTING_SAMPLING,
                  mean && forced_mean ? min_size(mean, forced_mean) : max_size(mean, forced_mean));
}

static void derive_settings(void) {
    const host_limits host = options_host;
    size_t memory = host_usable_memory(host) ? host_usable_memory(host) : MEMORY_IF_UNKNOWN;
    size_t share = min_size(memory, setting(SETTING_LIMIT) ? setting(SETTING_LIMIT) : SIZE_MAX) /
                   MEMORY_FRACTION;
    store_default(SETTING_ARENAS,
                  min_size(min_size(ARENAS_PER_CPU * host.cpus, ARENAS_MAX), share / MIB + 1));
    store_default(SETTING_CACHE, min_size(options[SETTING_CACHE].usual, share / 4));
    store_default(SETTING_RESERVE, share);

    /* The caches together get at most one share of the memory, and the depots half of one. */
    size_t cpus = max_size(max_size(host.cpus, 2), setting(SETTING_ARENAS) / ARENAS_PER_CPU);
    size_t per_cpu =
        chosen[SETTING_CACHE] ? 2 * min_size(setting(SETTING_CACHE), share) : CACHE_USUAL / 2;
    size_t share_per_arena = share / setting(SETTING_ARENAS);
    store_setting(SETTING_CACHE_TOTAL, min_size(per_cpu * cpus, share));
    store_setting(SETTING_DEPOT,
                  min_size(min_size(setting(SETTING_CACHE), share_per_arena) / 2, DEPOT_BYTES));
    store_setting(SETTING_UNEARNED_MAX, chosen[SETTING_RESERVE] ? 0 : share_per_arena);
    store_setting(SETTING_MMAP_THRESHOLD_MAX,
                  chosen[SETTING_MMAP_THRESHOLD] ? 0 : setting(SETTING_RESERVE));
    store_setting(SETTING_WATCHED, setting(SETTING_FILL_ON_FREE) || setting(SETTING_PERTURB));
    relaxed_store(&os_advice_is_forbidden, !setting(SETTING_MADVISE));
    store_default(SETTING_GUARD, chosen[SETTING_GUARD_INTERVAL]);
    derive_sampling();
}

void options_start(host_limits limits, bool use_break) {
    options_host = limits;
    for (setting_id id = 0; id < (setting_id)OPTION_ROWS; id++)
        store_default(id, options[id].usual);
    store_setting(SETTING_USE_BREAK, use_break);
    derive_settings();
}

void option_choose(setting_id id, size_t value) {
    bool locked = lock_enter(&options_lock); /* a fork may be waiting for the caller of mallopt */
    chosen[id] = true;
    store_setting(id, min_size(value, options[id].most));
    derive_settings();
    if (locked) lock_release(&options_lock);
}

void options_force_sampling(size_t mean) {
    bool locked = lock_enter(&options_lock);
    forced_mean = mean;
    derive_settings();
    if (locked) lock_release(&options_lock);
}

bool option_choose_word(const option *o, word value) {
    setting_id id = (setting_id)(o - options);
    size_t parsed;
    if (!option_parse(o, value, host_usable_memory(options_host), &parsed)) return false;
    if (o->type == OPTION_PATH && parsed && !option_keep_file(id, value)) return false;
    option_choose(id, parsed);
    return true;
}
