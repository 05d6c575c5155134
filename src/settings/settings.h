/* The settings in force, and the process's secret. options.c sets the former, and start-up the
 * latter; everyone else only reads. */
#pragma once

#include "heap/freed.h"

enum {
    ARENAS_MAX = 255, /* an arena's number must fit a byte of the page map */
    DIRECT_MAX = 1024 /* blocks with a mapping of their own: the kernel allows only so many */
};

enum { HUGE_PAGES_OFF, HUGE_PAGES_ON, HUGE_PAGES_ALWAYS };

typedef enum setting_id {
    SETTING_ARENAS,
    SETTING_CACHE,
    SETTING_TRIM_THRESHOLD,
    SETTING_TOP_PAD,
    SETTING_RESERVE,
    SETTING_MMAP_THRESHOLD,
    SETTING_MMAP_MAX,
    SETTING_LIMIT,
    SETTING_HUGE_PAGES,
    SETTING_BACKGROUND_THREAD,
    SETTING_FILL_ON_FREE,
    SETTING_PERTURB,
    SETTING_STATS,
    SETTING_LEAKS,
    SETTING_REPORT_FILE, /* for these three, whether a file is named */
    SETTING_MAP,
    SETTING_PROFILE,
    SETTING_SAMPLE_INTERVAL,
    SETTING_REPORT_SIGNAL,
    SETTING_REDIRECT_LIBC,
    SETTING_MADVISE,
    SETTING_GUARD,
    SETTING_GUARD_INTERVAL,
    SETTING_PROFILE_PEAK,

    /* These follow from the ones above and from the host. */
    SETTING_USE_BREAK,          /* whether the main arena may move the program break */
    SETTING_CACHE_TOTAL,        /* bytes that all threads' caches may hold together */
    SETTING_DEPOT,              /* bytes that one arena's depot may hold, on top of that total */
    SETTING_UNEARNED_MAX,       /* the most reserve that an arena may have without earning it */
    SETTING_MMAP_THRESHOLD_MAX, /* how far the threshold may rise by itself */
    SETTING_WATCHED,            /* whether every call must take the slow path */
    SETTING_SAMPLING,           /* the mean bytes between samples, for any purpose; or zero */
    SETTING_PROFILE_MEAN,       /* the sample interval if a profile is wanted, or else zero */
    SETTING_COUNT
} setting_id;

INTERNAL _Atomic size_t settings[SETTING_COUNT];

/* The key to every mark and tag in the arenas. Set once, at start-up. */
INTERNAL secret process_key;

INLINE size_t setting(setting_id id) {
    return relaxed_load(&settings[id]);
}
