/* Settings are taken as people type them, and a mistake costs one warning and nothing more. */
#include "harness/blackbox.h"
#include "harness/filter.h"

#include <stdio.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

#define NEVER ((size_t)1 << 60)

static const char *const keys[] = {
    "arenas",         "cache",    "trim_threshold", "top_pad",       "reserve",
    "mmap_threshold", "mmap_max", "limit",          "huge_pages",    "background_thread",
    "fill_on_free",   "perturb",  "guard",          "guard_interval"};

typedef struct {
    const char *key, *value;
    size_t meaning;
} spelling;

static const spelling spellings[] = {
    {"limit", "67108864", 64 * MIB},
    {"limit", "64M", 64 * MIB},
    {"limit", "64m", 64 * MIB},
    {"limit", "64mb", 64 * MIB},
    {"limit", "64MiB", 64 * MIB},
    {"limit", "64 MB", 64 * MIB},
    {"limit", "65536k", 64 * MIB},
    {"limit", "5G", 5 * GIB},
    {"limit", " 64M ", 64 * MIB},
    {"limit", "\"64M\"", 64 * MIB},
    {"limit", "'64M'", 64 * MIB},
    {"LIMIT", "64M", 64 * MIB},
    {"limit", "none", 0},
    {"limit", "NONE", 0},
    {"limit", "0", 0},
    {"fill_on_free", "on", 1},
    {"fill_on_free", "TRUE", 1},
    {"fill-on-free", "1", 1},
    {"Huge-Pages", "Off", 0},
    {"huge_pages", "false", 0},
    {"huge_pages", "0", 0},
    {"huge_pages", "always", 2},
    {"arenas", "3", 3},
    {"cache", "96K", 96 * KIB},
    {"trim-threshold", "1M", MIB},
    {"trim_threshold", "off", NEVER},
    {"trim_threshold", "0", 0},
    {"mmap_threshold", "never", NEVER},
    {"mmap_threshold", "-1", NEVER},
    {"redirect_libc", "off", 0},
    {"madvise", "off", 0},
    {"top_pad", "32KiB", 32 * KIB},
    {"reserve", "0", 0},
    {"mmap_threshold", "2M", 2 * MIB},
    {"mmap_max", "10", 10},
    {"background_thread", "on", 1},
    {"perturb", "165", 165},
    {"guard", "on", 1},
    {"guard-interval", "1000", 1000},
};

static const spelling mistakes[] = {
    {"limit", "lots", 0},
    {"limit", "-1", 0},
    {"limit", "0%", 0},
    {"limit", "101%", 0},
    {"limit", "64X", 0},
    {"limit", "64MM", 0},
    {"limit", "M", 0},
    {"limit", "", 0},
    {"limit", "99999999999999999999999", 0},
    {"limit", "17179869184G", 0},
    {"arenas", "many", 0},
    {"arenas", "4000000000", 0},
    {"huge_pages", "maybe", 0},
    {"fill_on_free", "2", 0},
    {"perturb", "256", 0},
    {"guard", "1000", 0},
    {"guard_interval", "0", 0},
    {"guard_interval", "1,000", 0},
    {"cache", "1,5M", 0},
};

static void the_api_takes_every_spelling(void) {
    for (const spelling *s = spellings; s < spellings + COUNT_OF(spellings); s++)
        if (quarry_set_option(s->key, s->value) != 0 || option(s->key) != s->meaning)
            FAIL("%s=%s is not taken as %zu", s->key, s->value, s->meaning);
}

static void the_api_refuses_mistakes_and_changes_nothing(void) {
    for (const spelling *s = mistakes; s < mistakes + COUNT_OF(mistakes); s++) {
        size_t before = option(s->key);
        if (quarry_set_option(s->key, s->value) != EINVAL) FAIL("%s=%s is taken", s->key, s->value);
        REQUIRE_EQUAL(option(s->key), before);
    }
    size_t value = 7;
    REQUIRE_EQUAL(quarry_set_option("limi", "1"), ENOENT);
    REQUIRE_EQUAL(quarry_set_option("limits", "1"), ENOENT);
    REQUIRE_EQUAL(quarry_get_option("", &value), ENOENT);
    REQUIRE_EQUAL(value, 7);
}

/* Plays this scenario again with the setting in its environment; there, prints what it became. */
static child_result start_with(const spelling *setting) {
    char options[128], key[64];
    snprintf(options, sizeof options, "QUARRY_OPTIONS=%s=%s", setting->key, setting->value);
    snprintf(key, sizeof key, "SHOW=%s", setting->key);
    child_result result = child_run((const char *const *)scenario_command,
                                    &(child_setup){.environment = {options, key}});
    if (result.status != 0) FAIL("%s ends the program: %s", options, result.err);
    return result;
}

static bool shown_to_parent(void) {
    const char *key = getenv("SHOW");
    if (key) printf("%zu", option(key));
    return key;
}

static void the_environment_takes_every_spelling(void) {
    if (shown_to_parent()) return;
    for (const spelling *s = spellings; s < spellings + COUNT_OF(spellings); s++) {
        child_result result = start_with(s);
        if (result.err[0] || strtoul(result.out, NULL, 10) != s->meaning)
            FAIL("%s=%s became %s. %s", s->key, s->value, result.out, result.err);
    }
}

static bool is_one_warning(const char *text, const char *naming) {
    return child_is_one_line(text) && strstr(text, "quarry: ") == text && strstr(text, naming);
}

static void a_bad_value_warns_and_leaves_the_default(void) {
    if (shown_to_parent()) return;
    for (const spelling *s = mistakes; s < mistakes + COUNT_OF(mistakes); s++) {
        child_result result = start_with(s);
        if (!is_one_warning(result.err, s->key) || !strstr(result.err, s->value) ||
            strtoul(result.out, NULL, 10) != option(s->key))
            FAIL("%s=%s became %s. %s", s->key, s->value, result.out, result.err);
    }
}

static void both_are_set(void) {
    REQUIRE_EQUAL(option("limit"), 64 * MIB);
    REQUIRE_EQUAL(option("arenas"), 3);
}

static void defaults_hold(void) {
    REQUIRE_EQUAL(option("trim_threshold"), 128 * KIB);
    REQUIRE_EQUAL(option("limit"), 0);
    REQUIRE_EQUAL(option("background_thread"), 0);
    REQUIRE_EQUAL(option("fill_on_free"), 0);
    REQUIRE_EQUAL(option("perturb"), 0);
}

static void never_keeps_blocks_in_the_arena(void) {
    free(filled(32 * MIB));
    REQUIRE_AT_LEAST(mallinfo2().arena, 32 * MIB);
}

static void a_percentage_needs_no_file_after_start_up(void) {
    static const int calls[] = {SYS_brk,    SYS_mmap,          SYS_munmap,    SYS_madvise,
                                SYS_futex,  SYS_clock_gettime, SYS_getpid,    SYS_gettid,
                                SYS_tgkill, SYS_write,         SYS_exit_group};
    size_t half = option("limit");
    REQUIRE_AT_LEAST(half, MIB);
    filter_allow_only(calls, COUNT_OF(calls));
    REQUIRE_EQUAL(quarry_set_option("limit", "25%"), 0);
    REQUIRE_EQUAL(option("limit"), half / 2);
}

/* Several entries, because glibc's loader cuts the original string after each one that it knows. */
#define TUNABLES                                                                            \
    "GLIBC_TUNABLES=glibc.malloc.arena_max=3:glibc.malloc.tcache_count=0:other:"            \
    "glibc.malloc.trim_threshold=-1:glibc.malloc.top_pad=0x2000:glibc.malloc.mmap_max=010:" \
    "glibc.malloc.mmap_threshold=2097152:glibc.malloc.perturb=7:glibc.malloc.perturb=300"

/* `count` is the number of arenas. */
static void tunables_are_read(void) {
    REQUIRE_EQUAL(option("arenas"), given->count);
    REQUIRE_EQUAL(option("trim_threshold"), NEVER);
    REQUIRE_EQUAL(option("top_pad"), 8 * KIB);
    REQUIRE_EQUAL(option("mmap_max"), 8);
    REQUIRE_EQUAL(option("mmap_threshold"), 2 * MIB);
    REQUIRE_EQUAL(option("perturb"), 7);
}

static bool warns(const scenario *played, const child_result *result) {
    return result->status == 0 && is_one_warning(result->err, played->text);
}

static bool lists_every_key(const scenario *played, const child_result *result) {
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (!strstr(result->err, keys[i])) return false;
    return played->text ? warns(played, result) : result->status == 0;
}

/* Real and effective ids that differ at `exec` are what marks a setuid or setgid program. */
static void a_privileged_program_ignores_its_environment(void) {
    if (!getauxval(AT_SECURE)) {
        if (setegid(getgid() + 1) != 0) scenario_skip("only root can change its group");
        setenv("QUARRY_OPTIONS", "limit=64M,help,colour=red", 1);
        setenv("MALLOC_PERTURB_", "9", 1);
        setenv("GLIBC_TUNABLES", "glibc.malloc.trim_threshold=1", 1);
        scenario_restart();
    }
    REQUIRE(getenv("QUARRY_OPTIONS"));
    defaults_hold();
    REQUIRE_EQUAL(quarry_set_option("limit", "64M"), 0);
}

static const scenario scenarios[] = {
    SCENARIO(the_api_takes_every_spelling),
    SCENARIO(the_api_refuses_mistakes_and_changes_nothing),
    SCENARIO(the_environment_takes_every_spelling),
    SCENARIO(a_bad_value_warns_and_leaves_the_default),
    SCENARIO(defaults_hold),
    SCENARIO(defaults_hold, OPTIONS("")),
    SCENARIO(defaults_hold, OPTIONS(" , ,")),
    SCENARIO(both_are_set, OPTIONS("limit=64M,arenas=3")),
    SCENARIO(both_are_set, OPTIONS(" limit = 64 MiB , Arenas = 3 , ")),
    SCENARIO(both_are_set, OPTIONS("\"limit=64M,arenas=3\"")),
    SCENARIO(both_are_set, OPTIONS("limit='64M',arenas=\"3\"")),
    SCENARIO(both_are_set, OPTIONS("limit=1G,arenas=3,limit=64M")),
    SCENARIO(both_are_set, OPTIONS("limit=64M,colour=red,arenas=3"), .text = "colour",
             .judge = lists_every_key),
    SCENARIO(both_are_set, OPTIONS("limit=64M,huge_pages=maybe,arenas=3"), .text = "off",
             .judge = warns),
    SCENARIO(both_are_set, OPTIONS("limit=64M:arenas=3")),
    SCENARIO(both_are_set, OPTIONS("\xEF\xBB\xBF# tuned\r\nlimit=64M # cap\r\narenas=3\r\n")),
    SCENARIO(defaults_hold, OPTIONS("limt=64M"), .text = "did you mean limit?", .judge = warns),
    SCENARIO(defaults_hold, OPTIONS("narenas:2"), .text = "did you mean arenas?", .judge = warns),
    SCENARIO(never_keeps_blocks_in_the_arena, OPTIONS("trim_threshold=off,mmap_threshold=off")),
    SCENARIO(a_percentage_needs_no_file_after_start_up, OPTIONS("limit=50%")),
    SCENARIO(tunables_are_read, .count = 3, ENVIRONMENT(TUNABLES, "MALLOC_ARENA_MAX=5")),
    SCENARIO(tunables_are_read, .count = 3, ENVIRONMENT("MALLOC_ARENA_MAX=5", TUNABLES)),
    SCENARIO(tunables_are_read, .count = 2, ENVIRONMENT("QUARRY_OPTIONS=arenas=2", TUNABLES)),
    SCENARIO(defaults_hold, ENVIRONMENT("GLIBC_TUNABLES=glibc.malloc.perturb=x"),
             .text = "glibc.malloc.perturb", .judge = warns),
    SCENARIO(defaults_hold, OPTIONS("limit"), .text = "limit", .judge = warns),
    SCENARIO(defaults_hold, OPTIONS("help"), .judge = lists_every_key),
    SCENARIO(both_are_set, OPTIONS("limit=64M,HELP,arenas=3"), .judge = lists_every_key),
    SCENARIO(a_privileged_program_ignores_its_environment),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
