/* Which settings there are, and the values that each can have. It has no state, so the launcher
 * uses it too. */
#include "settings/options.h"

#include "settings/path.h"
#include "tuning/arenas.h"
#include "tuning/caches.h"

#include <signal.h>

enum { SIGNAL_MAX = 64 };

/* A guarded block costs tens of microseconds, and a busy program allocates every 100 ns, so this
 * takes about 1% of its time. Above 36,000, docs/guard.md's bug of one block in a thousand would
 * be missed more than once in 100 runs. */
enum { GUARD_INTERVAL_USUAL = 25000 };

#define ANY_SIZE ((size_t)1 << 60) /* beyond any machine, and safe to add up */

const option options[OPTION_ROWS] = {
    [SETTING_ARENAS] = {"arenas", OPTION_COUNT, NOT_A_SIZE, 1, ARENAS_MAX, 0,
                        "the most arenas; by default four for each CPU"},
    [SETTING_CACHE] = {"cache", OPTION_SIZE, SIZE_BUDGET, 0, ANY_SIZE, CACHE_USUAL,
                       "the most that one thread's cache may hold"},
    [SETTING_TRIM_THRESHOLD] =
        {"trim_threshold", OPTION_SIZE, SIZE_THRESHOLD, 0, ANY_SIZE, TRIM_THRESHOLD_USUAL,
         "free memory at an arena's top, or in its holes, that starts a trim"},
    [SETTING_TOP_PAD] = {"top_pad", OPTION_SIZE, SIZE_AMOUNT, 0, ANY_SIZE, TRIM_THRESHOLD_USUAL / 2,
                         "what a trim keeps at the top, and growth adds"},
    [SETTING_RESERVE] = {"reserve", OPTION_SIZE, SIZE_BUDGET, 0, ANY_SIZE, 0,
                         "the most free memory kept for reuse; unless set, plus a quarter of live"},
    [SETTING_MMAP_THRESHOLD] = {"mmap_threshold", OPTION_SIZE, SIZE_THRESHOLD, 0, ANY_SIZE,
                                MMAP_THRESHOLD_USUAL,
                                "blocks this large get their own mapping; unless set, it adapts"},
    [SETTING_MMAP_MAX] = {"mmap_max", OPTION_COUNT, NOT_A_SIZE, 0, DIRECT_MAX, DIRECT_MAX,
                          "the most blocks with their own mapping"},
    [SETTING_LIMIT] = {"limit", OPTION_SIZE, SIZE_CAP, MIB, ANY_SIZE, 0,
                       "a hard cap on the memory held; 0 for none"},
    [SETTING_HUGE_PAGES] = {"huge_pages", OPTION_HUGE_PAGES, NOT_A_SIZE, 0, HUGE_PAGES_ALWAYS,
                            HUGE_PAGES_ON,
                            "use huge pages where the heap is large and dense, or everywhere"},
    [SETTING_BACKGROUND_THREAD] = {"background_thread", OPTION_SWITCH, NOT_A_SIZE, 0, 1, false,
                                   "give back what an idle process holds"},
    [SETTING_FILL_ON_FREE] = {"fill_on_free", OPTION_SWITCH, NOT_A_SIZE, 0, 1, false,
                              "overwrite freed blocks with 0xDF"},
    [SETTING_PERTURB] = {"perturb", OPTION_COUNT, NOT_A_SIZE, 0, UINT8_MAX, 0,

                         "fill freed blocks with this byte, and new ones with its complement"},
    [SETTING_STATS] = {"stats", OPTION_FORMAT, NOT_A_SIZE, 0, FORMAT_JSON, FORMAT_OFF,
                       "report statistics at exit"},
    [SETTING_LEAKS] = {"leaks", OPTION_SWITCH, NOT_A_SIZE, 0, 1, false,
                       "report the blocks still live at exit, and where they came from"},
    [SETTING_REPORT_FILE] = {"report_file", OPTION_PATH, NOT_A_SIZE, 0, 1, 0,
                             "where those two and guard's report go, in place of standard error"},
    [SETTING_MAP] = {"map", OPTION_PATH, NOT_A_SIZE, 0, 1, 0, "draw the heap at exit, as SVG"},
    [SETTING_PROFILE] = {"profile", OPTION_PATH, NOT_A_SIZE, 0, 1, 0,
                         "sample allocations, and write a heap profile for pprof at exit"},
    [SETTING_SAMPLE_INTERVAL] = {"sample_interval", OPTION_SIZE, SIZE_AMOUNT, 0, (size_t)1 << 40,
                                 512 * KIB,

                                 "the mean bytes between samples; setting it starts sampling"},
    [SETTING_REPORT_SIGNAL] = {"report_signal", OPTION_SIGNAL, NOT_A_SIZE, 0, SIGNAL_MAX, 0,
                               "also write the reports whenever this signal arrives"},
    [SETTING_REDIRECT_LIBC] = {"redirect_libc", OPTION_SWITCH, NOT_A_SIZE, 0, 1, true,
                               "give Quarry's malloc to plug-ins opened with RTLD_DEEPBIND too"},
    [SETTING_MADVISE] = {"madvise", OPTION_SWITCH, NOT_A_SIZE, 0, 1, true,
                         "turn this off under a sandbox that forbids the system call"},
    [SETTING_GUARD] = {"guard", OPTION_GUARD, NOT_A_SIZE, 0, GUARD_SANDBOXED, GUARD_OFF,
                       "catch use after free and overruns, by putting a few blocks at guard pages"},
    [SETTING_GUARD_INTERVAL] = {"guard_interval", OPTION_COUNT, NOT_A_SIZE, 1, 1000000000,
                                GUARD_INTERVAL_USUAL,
                                "guard one block in so many; setting it turns guard on"},
    [SETTING_PROFILE_PEAK] = {"profile_peak", OPTION_SWITCH, NOT_A_SIZE, 0, 1, false,
                              "also write the profile at each new peak of memory"},
};

/* A choice is a switch with a third value. Returns the names, or NULL if this is no choice. */
enum { CHOICES = 3 };
static const char *const *choice_names(const option *o) {
    static const char *const format[CHOICES] = {"off", "text", "json"};
    static const char *const guard[CHOICES] = {"off", "on", "sandboxed"};
    static const char *const huge_pages[CHOICES] = {"off", "on", "always"};
    if (o->type == OPTION_FORMAT) return format;
    if (o->type == OPTION_GUARD) return guard;
    return o->type == OPTION_HUGE_PAGES ? huge_pages : NULL;
}

/* The signals that mean nothing until a program says so. Real-time ones go by number. */
static const struct {
    const char *name;
    size_t number;
} signal_names[] = {{"SIGUSR1", SIGUSR1}, {"SIGUSR2", SIGUSR2},   {"SIGHUP", SIGHUP},
                    {"SIGURG", SIGURG},   {"SIGWINCH", SIGWINCH}, {"SIGPWR", SIGPWR}};

const option *option_find(word key) {
    for (const option *o = options; o < options + OPTION_ROWS; o++)
        if (word_is(key, o->key)) return o;
    return NULL;
}

/* ---- Reading values ---- */

static bool means_nothing(word value) {
    size_t on;
    return word_is(value, "none") || (parse_switch(value, &on) && !on);
}

/* One of the names, its number, or any word for on or off. */
static bool parse_choice(word value, const char *const *names, size_t *result) {
    for (*result = 0; *result < CHOICES; ++*result)
        if (word_is(value, names[*result])) return true;
    *result = 0;
    return word_is(value, "never") || parse_switch(value, result) ||
           (parse_count(value, result) && *result < CHOICES);
}

static bool parse_signal(word value, size_t *result) {
    size_t number;
    if (!parse_count(value, &number)) number = 0;
    for (size_t i = 0; i < COUNT_OF(signal_names); i++) {
        const char *name = signal_names[i].name;
        *result = signal_names[i].number;
        if (word_is(value, name) || word_is(value, name + sizeof "SIG" - 1) || number == *result)
            return true;
    }
    *result = number;
    return number >= (size_t)SIGRTMIN && number <= SIGNAL_MAX;
}

/* "profile=on" is a mistake, not a file. */
static bool parse_path(word value, size_t *result) {
    bool is_switch = parse_switch(value, result);
    *result = value.length > 0;
    return !is_switch && value.length <= PATH_LENGTH_MAX;
}

static bool means_no_end(word value) {
    static const char *const names[] = {"unlimited", "infinite", "infinity", "inf", "max"};
    return word_is_any(value, names, COUNT_OF(names));
}

static bool parse_size_word(const option *o, word value, size_t *result) {
    bool is_off = means_nothing(value) || word_is(value, "never");
    if (o->kind == SIZE_THRESHOLD) {
        *result = o->most;
        return is_off || means_no_end(value) || word_is(value, "-1");
    }
    *result = o->kind == SIZE_BUDGET && !is_off ? o->most : 0;
    return is_off || (o->kind != SIZE_AMOUNT && means_no_end(value));
}

static bool parse_size_setting(const option *o, word value, size_t memory, size_t *result) {
    if (parse_size(value, result))
        return (*result == 0 || *result >= o->least) && *result <= o->most;
    /* 0% is refused with the other small shares, or it would mean no cap at all. */
    if (o->kind == SIZE_CAP && parse_percentage(value, memory, result))
        return *result >= o->least && *result <= o->most;
    return parse_size_word(o, value, result);
}

bool option_parse(const option *o, word value, size_t memory, size_t *result) {
    *result = true; /* what a bare key means */
    if (!value.start) return o->type == OPTION_SWITCH || choice_names(o);
    if (o->type == OPTION_SWITCH) return parse_switch(value, result);
    if (o->type == OPTION_COUNT)
        return parse_count(value, result) && *result >= o->least && *result <= o->most;
    if (o->type == OPTION_SIZE) return parse_size_setting(o, value, memory, result);
    *result = 0;
    if (means_nothing(value)) return true;
    if (choice_names(o)) return parse_choice(value, choice_names(o), result);
    if (o->type == OPTION_SIGNAL) return parse_signal(value, result);
    return parse_path(value, result);
}

/* ---- Writing values ---- */

static void print_size(text *t, size_t size) {
    static const char *const units[] = {"", "K", "M", "G", "T"};
    size_t unit = 0;
    for (; size && size % KIB == 0 && unit < COUNT_OF(units) - 1; unit++) size /= KIB;
    text_print(t, "%zu%s", size, units[unit]);
}

void option_print_value(text *t, const option *o, size_t value) {
    if (o->kind == SIZE_THRESHOLD && value == o->most)
        text_print(t, "never");
    else if (o->kind == SIZE_BUDGET && value == o->most)
        text_print(t, "unlimited");
    else if (o->type == OPTION_SIZE)
        print_size(t, value);
    else if (choice_names(o))
        text_print(t, "%s", choice_names(o)[value]);
    else if (o->type == OPTION_SWITCH || (o->type != OPTION_COUNT && value == 0))
        text_print(t, "%s", value ? "on" : "off");
    else
        text_print(t, "%zu", value);
}

void option_print_allowed(text *t, const option *o) {
    if (o->type == OPTION_SWITCH) text_print(t, "on or off");
    const char *const *names = choice_names(o);
    if (names) text_print(t, "%s, %s or %s", names[1], names[2], names[0]);
    if (o->type == OPTION_PATH) text_print(t, "a file name or off");
    if (o->type == OPTION_SIGNAL)
        text_print(t, "USR1, USR2, HUP, URG, WINCH, PWR, a real-time signal's number or off");
    if (o->type == OPTION_COUNT) text_print(t, "a number from %zu to %zu", o->least, o->most);
    if (o->type == OPTION_SIZE) text_print(t, "a size such as 512K or 64M");
    if (o->kind == SIZE_THRESHOLD) text_print(t, ", or never");
    if (o->kind == SIZE_CAP) text_print(t, ", or a share of memory up to 100%%");
    if (o->type == OPTION_SIZE && o->least) {
        text_print(t, ", at least ");
        print_size(t, o->least);
    }
}
