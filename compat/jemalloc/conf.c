/* The three lists are read first, so that a later one overrides an earlier and the order of keys
 * does not matter. Then each key is translated, and one warning names whatever was not. */
#include "jemalloc/conf.h"

#include <quarry.h>

#include "profiler.h"
#include "setting.h"
#include "settings/parse.h"
#include "settings/settings.h"
#include "text/text.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A program may define this too, and then its own is the one. */
QUARRY_API __attribute__((weak)) const char *malloc_conf;

enum { ARENAS_MOST = 255, LG_INTERVAL_MOST = 40 };

/* In the order of translation. */
typedef enum conf_key {
    NARENAS,
    TCACHE,
    BACKGROUND_THREAD,
    DIRTY_DECAY_MS,
    MUZZY_DECAY_MS,
    OVERSIZE_THRESHOLD,
    THP,
    JUNK,
    STATS_PRINT,
    STATS_PRINT_OPTS,
    PROF_PREFIX,
    PROF,
    LG_PROF_SAMPLE,
    PROF_FINAL,
    PROF_LEAK,
    PROF_ACTIVE,
    KEY_COUNT
} conf_key;

static word values[KEY_COUNT]; /* a key that was not given starts at NULL */
static char profile_prefix[PATH_MAX] = "jeprof";

const char *conf_profile_prefix(void) {
    return profile_prefix;
}

const char *conf_thp_name(size_t huge_pages) {
    if (huge_pages == HUGE_PAGES_OFF) return "never";
    return huge_pages == HUGE_PAGES_ALWAYS ? "always" : "default";
}

/* ---- Values ---- */

static bool is_boolean(word value) {
    return word_is(value, "true") || word_is(value, "false");
}

static bool is_true(conf_key key) {
    return word_is(values[key], "true");
}

static bool parse_number(word value, size_t *number) {
    return parse_octal(value, number) || parse_count(value, number);
}

/* QUARRY_OPTIONS has the last word. */
static bool choose(const char *key, size_t value) {
    return setting_is_in_environment(key) || setting_write(key, value);
}

/* ---- Translations. Each returns false if Quarry has nothing like this value. ---- */

static bool translate_arenas(word value) {
    size_t count;
    return parse_number(value, &count) && choose("arenas", min_size(count, ARENAS_MOST));
}

static bool translate_cache(word value) {
    return is_boolean(value) && (is_true(TCACHE) || choose("cache", 0));
}

static bool translate_background_thread(word value) {
    return is_boolean(value) && choose("background_thread", is_true(BACKGROUND_THREAD));
}

/* Between "at once" and "never", Quarry chooses the time itself. */
static bool translate_dirty_decay(word value) {
    if (word_is(value, "-1")) return choose("trim_threshold", SETTING_ENDLESS);
    return word_is(value, "0") && choose("reserve", 0);
}

/* Quarry releases pages outright, which is what 0 asks for. */
static bool translate_muzzy_decay(word value) {
    return word_is(value, "0");
}

/* In jemalloc, a value below its large size classes turns the feature off. */
static bool translate_oversize(word value) {
    enum { LARGE_MIN = 16 * KIB };
    size_t size;
    return parse_number(value, &size) &&
           choose("mmap_threshold", size >= LARGE_MIN ? size : SETTING_ENDLESS);
}

static bool translate_huge_pages(word value) {
    for (size_t mode = HUGE_PAGES_OFF; mode <= HUGE_PAGES_ALWAYS; mode++)
        if (word_is(value, conf_thp_name(mode))) return choose("huge_pages", mode);
    return false;
}

/* `perturb` fills new blocks with the complement, so both bytes come out as jemalloc's. */
static bool translate_junk(word value) {
    enum { FREED_BYTE = 0x5a };
    if (word_is(value, "free")) return choose("fill_on_free", true);
    if (word_is(value, "true") || word_is(value, "alloc")) return choose("perturb", FREED_BYTE);
    return word_is(value, "false");
}

static bool translate_stats(word value) {
    enum { TEXT = 1, JSON = 2 };
    word letters = values[STATS_PRINT_OPTS];
    bool json = letters.start && memchr(letters.start, 'J', letters.length);
    return is_boolean(value) && (!is_true(STATS_PRINT) || choose("stats", json ? JSON : TEXT));
}

/* The other letters leave out parts of a report that is not Quarry's. */
static bool translate_stats_letters(word value) {
    return value.length == 0 || memchr(value.start, 'J', value.length);
}

static bool translate_prefix(word value) {
    if (value.length >= sizeof profile_prefix) return false;
    memcpy(profile_prefix, value.start, value.length);
    profile_prefix[value.length] = '\0';
    return true;
}

/* As in jemalloc, the keys after `prof` do nothing without it. */
static bool may_steer_sampling(void) {
    return is_true(PROF) && !setting_is_in_environment("sample_interval");
}

static bool translate_profiling(word value) {
    if (may_steer_sampling()) profiler_run(true);
    return is_boolean(value);
}

static bool translate_interval(word value) {
    size_t lg;
    if (!parse_number(value, &lg) || lg > LG_INTERVAL_MOST) return false;
    return !may_steer_sampling() || profiler_reset((size_t)1 << lg);
}

static bool translate_final_profile(word value) {
    if (!is_true(PROF) || !is_true(PROF_FINAL) || setting_is_in_environment("profile"))
        return is_boolean(value);
    char pattern[sizeof profile_prefix + sizeof ".%p.0.f.heap"];
    snprintf(pattern, sizeof pattern, "%s.%%p.0.f.heap", profile_prefix);
    return quarry_set_option("profile", pattern) == 0;
}

static bool translate_leaks(word value) {
    return is_boolean(value) && (!is_true(PROF) || !is_true(PROF_LEAK) || choose("leaks", true));
}

static bool translate_active(word value) {
    if (may_steer_sampling() && word_is(value, "false")) profiler_run(false);
    return is_boolean(value);
}

static const struct {
    const char *name;
    bool (*translate)(word value);
} keys[KEY_COUNT] = {
    [NARENAS] = {"narenas", translate_arenas},
    [TCACHE] = {"tcache", translate_cache},
    [BACKGROUND_THREAD] = {"background_thread", translate_background_thread},
    [DIRTY_DECAY_MS] = {"dirty_decay_ms", translate_dirty_decay},
    [MUZZY_DECAY_MS] = {"muzzy_decay_ms", translate_muzzy_decay},
    [OVERSIZE_THRESHOLD] = {"oversize_threshold", translate_oversize},
    [THP] = {"thp", translate_huge_pages},
    [JUNK] = {"junk", translate_junk},
    [STATS_PRINT] = {"stats_print", translate_stats},
    [STATS_PRINT_OPTS] = {"stats_print_opts", translate_stats_letters},
    [PROF_PREFIX] = {"prof_prefix", translate_prefix},
    [PROF] = {"prof", translate_profiling},
    [LG_PROF_SAMPLE] = {"lg_prof_sample", translate_interval},
    [PROF_FINAL] = {"prof_final", translate_final_profile},
    [PROF_LEAK] = {"prof_leak", translate_leaks},
    [PROF_ACTIVE] = {"prof_active", translate_active},
};

/* ---- The warning ---- */

enum { IGNORED_MOST = 64 }; /* about as many options as jemalloc has */

typedef struct ignored_pairs {
    size_t count;
    word keys[IGNORED_MOST], values[IGNORED_MOST];
} ignored_pairs;

static bool is_same_word(word a, word b) {
    return a.length == b.length && memcmp(a.start, b.start, a.length) == 0;
}

static void ignore(ignored_pairs *ignored, word key, word value) {
    size_t i = 0;
    while (i < ignored->count && !is_same_word(ignored->keys[i], key)) i++;
    if (i == IGNORED_MOST) return;
    ignored->keys[i] = key;
    ignored->values[i] = value;
    ignored->count = max_size(ignored->count, i + 1);
}

static void warn_of(const ignored_pairs *ignored) {
    if (ignored->count == 0) return;
    text t = {.fd = STANDARD_ERROR};
    text_print(&t, "quarry: MALLOC_CONF: no counterpart, so ignored:");
    for (size_t i = 0; i < ignored->count; i++) {
        word key = ignored->keys[i], value = ignored->values[i];
        text_print(&t, "%s %.*s%s%.*s", i ? "," : "", (int)key.length, key.start,
                   value.length ? ":" : "", (int)value.length, value.start);
    }
    text_print(&t, "\n");
    text_flush(&t);
}

/* ---- The lists ---- */

/* An env file may leave its comment in the value. "run #2" is a name, as in QUARRY_OPTIONS. */
static word without_comment(word line) {
    for (size_t i = 1; i < line.length; i++) {
        word after = {line.start + i + 1, line.length - i - 1};
        if (line.start[i] == '#' && strchr(" \t", line.start[i - 1]) &&
            (after.length == 0 || word_starts_with(after, " \t")))
            return word_take(&line, i);
    }
    return line;
}

static void read_pair(word pair, ignored_pairs *ignored) {
    word name = word_trimmed(word_take_until(&pair, ":="));
    word_take(&pair, min_size(pair.length, 1));
    word value = word_trimmed(pair);
    if (name.length == 0 && value.length == 0) return;
    conf_key key = 0;
    while (key < KEY_COUNT && !word_is(name, keys[key].name)) key++;
    if (key == KEY_COUNT)
        ignore(ignored, name, value);
    else if (memchr(value.start, ',', value.length))
        text_warn("MALLOC_CONF: %s: bad value \"%.*s\" (a number has no commas) ignored",
                  keys[key].name, (int)value.length, value.start);
    else
        values[key] = value;
}

/* Quotes, spaces, line ends and a byte-order mark are what an env file leaves around the pairs. */
static void read_list(const char *list, ignored_pairs *ignored) {
    word rest = word_of(list ? list : "");
    word_take_prefix(&rest, BYTE_ORDER_MARK);
    for (; rest.length > 0; word_skip(&rest, "\r\n")) {
        word line = without_comment(word_take_until(&rest, "\r\n"));
        for (; line.length > 0; word_skip(&line, ","))
            read_pair(parse_take_value(&line, ","), ignored);
    }
}

/* The options are the link's target, which is no file. */
static const char *read_link(void) {
    static char target[PATH_MAX];
    return readlink("/etc/malloc.conf", target, sizeof target - 1) > 0 ? target : NULL;
}

void conf_read_once(void) {
    static _Atomic bool was_read;
    if (relaxed_load(&was_read) || atomic_exchange(&was_read, true)) return;
    int saved = errno;
    ignored_pairs ignored = {0};
    read_list(malloc_conf, &ignored);
    read_list(read_link(), &ignored);
    read_list(secure_getenv("MALLOC_CONF"), &ignored);
    for (conf_key key = 0; key < KEY_COUNT; key++)
        if (values[key].start && !keys[key].translate(values[key]))
            ignore(&ignored, word_of(keys[key].name), values[key]);
    warn_of(&ignored);
    errno = saved;
}
