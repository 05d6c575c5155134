#include "api/options.h"

#include "api/background.h"
#include "arena/arenas.h"
#include "arena/direct.h"
#include "tcache/thread.h"

#define ANY_SIZE ((size_t)1 << 60) /* beyond any machine, and safe to add up */

const option options[OPTION_ROWS] = {
    [SETTING_ARENAS] = {"arenas", OPTION_COUNT, 1, ARENAS_MAX, 0, "MALLOC_ARENA_MAX",
                        "the most arenas; by default four for each CPU"},
    [SETTING_CACHE] = {"cache", OPTION_SIZE, 0, ANY_SIZE, 4 * MIB, NULL,
                       "the most that one thread's cache may hold"},
    [SETTING_TRIM_THRESHOLD] =
        {"trim_threshold", OPTION_SIZE, 0, ANY_SIZE, 128 * KIB, "MALLOC_TRIM_THRESHOLD_",
         "free memory at an arena's top, or in its holes, that starts a trim"},
    [SETTING_TOP_PAD] = {"top_pad", OPTION_SIZE, 0, ANY_SIZE, 64 * KIB, "MALLOC_TOP_PAD_",
                         "what a trim keeps at the top, and growth adds"},
    [SETTING_RESERVE] = {"reserve", OPTION_SIZE, 0, ANY_SIZE, 64 * MIB, NULL,
                         "the most free memory kept for reuse; unless set, plus a quarter of live"},
    [SETTING_MMAP_THRESHOLD] = {"mmap_threshold", OPTION_SIZE, 0, ANY_SIZE, MIB,
                                "MALLOC_MMAP_THRESHOLD_",
                                "blocks this large get their own mapping; unless set, it adapts"},
    [SETTING_MMAP_MAX] = {"mmap_max", OPTION_COUNT, 0, DIRECT_MAX, DIRECT_MAX, "MALLOC_MMAP_MAX_",
                          "the most blocks with their own mapping"},
    [SETTING_LIMIT] = {"limit", OPTION_SIZE, MIB, ANY_SIZE, 0, NULL,
                       "a hard cap on the memory held; 0 for none"},
    [SETTING_HUGE_PAGES] = {"huge_pages", OPTION_SWITCH, 0, 1, true, NULL,
                            "use huge pages where the heap is large and dense"},
    [SETTING_BACKGROUND_THREAD] = {"background_thread", OPTION_SWITCH, 0, 1, false, NULL,
                                   "drain the reserve of an idle process"},
    [SETTING_FILL_ON_FREE] = {"fill_on_free", OPTION_SWITCH, 0, 1, false, NULL,
                              "overwrite freed blocks with 0xDF"},
    [SETTING_PERTURB] = {"perturb", OPTION_COUNT, 0, UINT8_MAX, 0, "MALLOC_PERTURB_",
                         "fill freed blocks with this byte, and new ones with its complement"},
};

enum {
    ARENAS_PER_CPU = 4,    /* so that a thread preempted with a lock held rarely stops another */
    LIMITED_FRACTION = 16, /* of a memory limit, the most for the reserve; likewise for caches */
};

lock options_lock;

/* Under options_lock. */
static host_limits host;
static bool chosen[OPTION_ROWS];

static void store_setting(setting_id id, size_t value) {
    relaxed_store(&settings[id], value);
}

static void store_default(setting_id id, size_t value) {
    if (!chosen[id]) store_setting(id, value);
}

static void derive_settings(void) {
    size_t memory =
        min_size(host.memory, setting(SETTING_LIMIT) ? setting(SETTING_LIMIT) : SIZE_MAX);
    size_t share = memory / LIMITED_FRACTION;
    store_default(SETTING_ARENAS,
                  min_size(min_size(ARENAS_PER_CPU * host.cpus, ARENAS_MAX), share / MIB + 1));
    store_default(SETTING_CACHE, min_size(options[SETTING_CACHE].usual, share / 4));
    store_default(SETTING_RESERVE, min_size(options[SETTING_RESERVE].usual, share));

    size_t share_per_arena = share / setting(SETTING_ARENAS);
    store_setting(SETTING_CACHE_PER_ARENA, min_size(2 * setting(SETTING_CACHE), share_per_arena));
    store_setting(SETTING_LIVE_SHARE_MAX, chosen[SETTING_RESERVE] ? 0 : share_per_arena);
    store_setting(SETTING_MMAP_THRESHOLD_MAX,
                  chosen[SETTING_MMAP_THRESHOLD] ? 0 : setting(SETTING_RESERVE));
    store_setting(SETTING_WATCHED, setting(SETTING_FILL_ON_FREE) || setting(SETTING_PERTURB));
}

void options_start(host_limits limits, bool use_break) {
    host = limits;
    for (setting_id id = 0; id < (setting_id)OPTION_ROWS; id++)
        store_default(id, options[id].usual);
    store_setting(SETTING_USE_BREAK, use_break);
    derive_settings();
}

const option *option_find(word key) {
    for (const option *o = options; o < options + OPTION_ROWS; o++)
        if (word_is(key, o->key)) return o;
    return NULL;
}

bool option_parse(const option *o, word value, size_t *result) {
    if (o->type == OPTION_SWITCH) return word_to_switch(value, result);
    if (o->type == OPTION_COUNT)
        return word_to_count(value, result) && *result >= o->least && *result <= o->most;
    /* For a limit, "none" means no limit; for the others, no bytes. Both are zero. */
    if (word_is(value, "none") || (word_to_switch(value, result) && *result == 0))
        return *result = 0, true;
    return word_to_size(value, result) && (*result == 0 || *result >= o->least) &&
           *result <= o->most;
}

void option_choose(setting_id id, size_t value) {
    lock_acquire(&options_lock);
    chosen[id] = true;
    store_setting(id, min_size(value, options[id].most));
    derive_settings();
    lock_release(&options_lock);
}

void options_apply(void) {
    threads_shed();
    for (unsigned n = 1; n <= arenas_in_use(); n++) arena_follow_settings(arenas[n]);
    background_start();
}
