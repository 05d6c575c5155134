/* Settings as people type them. */
#include "harness/scenario.h"
#include "settings/options.h"

#include <stdio.h>
#include <string.h>

#define REFUSED ((size_t)-1)
#define MEMORY (1000 * MIB) /* what 100% stands for */

typedef struct reading {
    const char *typed;
    size_t value;
} reading;

static void check_readings(setting_id id, const reading *readings, size_t count) {
    for (const reading *r = readings; r < readings + count; r++) {
        size_t value;
        if (!option_parse(&options[id], word_from(r->typed), MEMORY, &value)) value = REFUSED;
        if (value != r->value) FAIL("%s=%s reads as %zd", options[id].key, r->typed, value);
    }
}

static void sizes(void) {
    static const reading readings[] = {
        {"0", 0},
        {"none", 0},
        {"OFF", 0},
        {"1", 1},
        {"010", 10},
        {"0x10", 16},
        {"0XfF", 255},
        {"100b", 100},
        {"100 bytes", 100},
        {"64k", 64 * KIB},
        {"64M", 64 * MIB},
        {"64mb", 64 * MIB},
        {"64MiB", 64 * MIB},
        {"64Mi", 64 * MIB},
        {"64 MB", 64 * MIB},
        {" '2G' ", 2 * GIB},
        {"1T", KIB * GIB},
        {"1.5g", 1536 * MIB},
        {"0.25K", 256},
        {"1.0000000001k", KIB},
    };
    check_readings(SETTING_CACHE, readings, COUNT_OF(readings));
}

static void bad_sizes(void) {
    static const char *const typed[] = {
        "",
        "M",
        "-1",
        "on",
        "1.5",
        "1.",
        "1..5M",
        "1e6",
        "0x",
        "64Q",
        "64MM",
        "64 M B",
        "6 4",
        "64Mbit",
        "50%",
        "18446744073709551616",
        "18446744073709551615",
        "16777216T",
        "99999999999G",
    };
    for (size_t i = 0; i < COUNT_OF(typed); i++)
        check_readings(SETTING_CACHE, &(reading){typed[i], REFUSED}, 1);
}

static void ranges(void) {
    static const reading counts[] = {{"1", 1},         {"255", 255},    {"0", REFUSED},
                                     {"256", REFUSED}, {"1K", REFUSED}, {"2.0", REFUSED}};
    check_readings(SETTING_ARENAS, counts, COUNT_OF(counts));
    static const reading limits[] = {{"0", 0}, {"1M", MIB}, {"64", REFUSED}};
    check_readings(SETTING_LIMIT, limits, COUNT_OF(limits));
}

static void words_for_sizes(void) {
    static const char *const off[] = {"off", "never", "NONE", "no", "false", "disabled"};
    static const char *const no_end[] = {"unlimited", "infinity", "inf", "max"};
    size_t most = options[SETTING_CACHE].most;
    const struct {
        setting_id id;
        size_t off, no_end, minus_one;
    } meanings[] = {
        {SETTING_TRIM_THRESHOLD, most, most, most},
        {SETTING_MMAP_THRESHOLD, most, most, most},
        {SETTING_CACHE, 0, most, REFUSED},
        {SETTING_RESERVE, 0, most, REFUSED},
        {SETTING_LIMIT, 0, 0, REFUSED},
        {SETTING_TOP_PAD, 0, REFUSED, REFUSED},
        {SETTING_SAMPLE_INTERVAL, 0, REFUSED, REFUSED},
    };
    for (size_t m = 0; m < COUNT_OF(meanings); m++) {
        setting_id id = meanings[m].id;
        for (size_t i = 0; i < COUNT_OF(off); i++)
            check_readings(id, &(reading){off[i], meanings[m].off}, 1);
        for (size_t i = 0; i < COUNT_OF(no_end); i++)
            check_readings(id, &(reading){no_end[i], meanings[m].no_end}, 1);
        check_readings(id, (reading[]){{"-1", meanings[m].minus_one}, {"0", 0}}, 2);
    }
}

static void percentages(void) {
    static const reading readings[] = {
        {"90%", 900 * MIB}, {"87.5 %", 875 * MIB}, {"100%", MEMORY},    {"0.1%", MIB},
        {"0%", REFUSED},    {"0.01%", REFUSED},    {"100.1%", REFUSED}, {"900%", REFUSED},
        {"-5%", REFUSED},   {"%", REFUSED},        {"9%%", REFUSED},    {"9M%", REFUSED},
    };
    check_readings(SETTING_LIMIT, readings, COUNT_OF(readings));
    size_t value;
    REQUIRE(!option_parse(&options[SETTING_LIMIT], word_of("90%"), 0, &value));

    options_start((host_limits){.cpus = 1, .memory = GIB, .machine_memory = 8 * GIB}, false);
    options_read_list("limit=50%,limit=50%");
    REQUIRE_EQUAL(setting(SETTING_LIMIT), GIB / 2);
}

static void switches(void) {
    static const reading readings[] = {
        {"on", 1},    {"TRUE", 1}, {"Yes", 1}, {"1", 1},       {"\"on\"", 1},    {"off", 0},
        {"False", 0}, {"no", 0},   {"0", 0},   {"2", REFUSED}, {"onn", REFUSED}, {"", REFUSED},
    };
    check_readings(SETTING_FILL_ON_FREE, readings, COUNT_OF(readings));
}

static void huge_pages_is_a_switch_with_a_third_value(void) {
    static const reading readings[] = {
        {"on", 1},     {"TRUE", 1},  {"y", 1},       {"1", 1},      {"enabled", 1},
        {"off", 0},    {"False", 0}, {"no", 0},      {"never", 0},  {"0", 0},
        {"Always", 2}, {"2", 2},     {"3", REFUSED}, {"", REFUSED},
    };
    check_readings(SETTING_HUGE_PAGES, readings, COUNT_OF(readings));
    options_read_list("huge_pages=always,huge_pages");
    REQUIRE_EQUAL(setting(SETTING_HUGE_PAGES), HUGE_PAGES_ON);
}

static void every_key_is_found_however_it_is_spelled(void) {
    for (const option *o = options; o < options + OPTION_ROWS; o++) {
        char key[64];
        snprintf(key, sizeof key, "%s", o->key);
        REQUIRE(option_find(word_from(key)) == o);
        for (char *c = key; *c; c++) *c = (char)(*c == '_' ? '-' : *c - 'a' + 'A');
        REQUIRE(option_find(word_from(key)) == o);
        REQUIRE(option_find((word){key, strlen(key) - 1}) != o);
    }
}

static void read_list(const char *list) {
    option_choose(SETTING_ARENAS, 1);
    option_choose(SETTING_CACHE, 0);
    option_choose(SETTING_FILL_ON_FREE, false);
    options_read_list(list);
    if (setting(SETTING_ARENAS) != 3 || setting(SETTING_CACHE) != 2 * MIB ||
        !setting(SETTING_FILL_ON_FREE))
        FAIL("misread: %s", list);
}

static void lists(void) {
    static const char *const typed[] = {
        "arenas=3,cache=2M,fill_on_free=on",
        "arenas=3,cache=2M,fill_on_free,",
        "arenas=3, cache=2097152 ,fill_on_free=1,",
        ",,arenas=3;;cache=2M;fill_on_free=1;",
        "  ARENAS = 3 , Cache = 2 MiB , Fill-On-Free = True  ",
        "arenas=3 cache=2 MB fill_on_free=yes",
        "arenas:3,cache:2m,fill_on_free:true",
        "arenas=3\r\ncache=2M\r\nfill_on_free=on\r\n",
        "\"arenas=3,cache=2M,fill_on_free=on\"",
        "'arenas'='3', \"cache\": \"2 M\", fill_on_free='on'",
        "arenas=9,arenas=3,cache=2M,fill_on_free=off,fill_on_free",
        "arenas=3:cache=2M:fill_on_free=on:",
        "arenas:3:cache:2M:fill_on_free",
        "fill_on_free:arenas='3':cache=2 MB",
        "arenas = 3 : cache = 2 MB : fill_on_free",
        "arenas: 3 cache: 2 MB fill_on_free",
        "fill_on_free arenas=3 cache=2M",
        "\xEF\xBB\xBF# it's tuned, see\r\narenas=3 # or 4\r\ncache=2M#x\r\nfill_on_free # y\r\n",
        "\xEF\xBB\xBF\"arenas=3\"\n\xEF\xBB\xBF cache=2M\nfill_on_free\n#cache=1M,arenas=1",
        "# old line ends\rarenas=3\rfill_on_free\rcache=2M\r",
    };
    for (size_t i = 0; i < COUNT_OF(typed); i++) read_list(typed[i]);
}

static void where_a_file_name_ends(void) {
    static const struct {
        const char *list, *name, *next_key;
    } cases[] = {
        {"profile=a.heap:leaks=1", "a.heap", "leaks"},
        {"profile:a:b.heap:Huge-Pages = 0", "a:b.heap", "huge_pages"},
        {"profile='a':leaks", "a", "leaks"},
        {"profile=a.heap # why, and how\nleaks", "a.heap", "leaks"},
        {"profile=a b.heap leaks:1", "a b.heap", "leaks"},
        {"profile=12:30:00.heap", "12:30:00.heap", ""},
        {"profile=run:stats", "run:stats", ""},
        {"profile=run:map:1", "run:map:1", ""},
        {"profile=host:port=80/a", "host:port=80/a", ""},
        {"profile='a:leaks=1'", "a:leaks=1", ""},
        {"profile:leaks", "leaks", ""},
        {"profile=#a#", "#a#", ""},
        {"profile=run #2.heap", "run #2.heap", ""},
        {"profile=never", "never", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        word list = word_from(cases[i].list), key, name, next_key = word_of(""), value;
        REQUIRE(option_list_next(&list, &key, &name));
        option_list_next(&list, &next_key, &value);
        if (!word_is(name, cases[i].name) || !word_is(next_key, cases[i].next_key))
            FAIL("misread: %s", cases[i].list);
    }
}

static void suggestions(void) {
    static const char *const cases[][2] = {
        {"limt", "limit"},
        {"LIMTI", "limit"},
        {"--limit", "limit"},
        {"memory_limit", "limit"},
        {"arena", "arenas"},
        {"hugepages", "huge_pages"},
        {"trim", "trim_threshold"},
        {"mmap_treshold", "mmap_threshold"},
        {"narenas", "arenas"},
        {"dirty_decay_ms", "reserve"},
        {"junk", "fill_on_free"},
        {"prof_leak", "leaks"},
        {"MALLOC_ARENA_MAX", "arenas"},
        {"colour", "nothing"},
        {"abort", "nothing"},
        {"x", "nothing"},
        {"", "nothing"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const option *o = option_suggest(word_of(cases[i][0]));
        const char *key = o ? o->key : "nothing";
        if (strcmp(key, cases[i][1]) != 0) FAIL("%s suggests %s", cases[i][0], key);
    }
}

/* `text` is the mistake. It costs one warning, and nothing else. */
static void a_mistake(void) {
    char list[1024];
    snprintf(list, sizeof list, "arenas=3,cache=2M,%s,fill_on_free", given->text);
    read_list(list);
}

static void a_foreign_pair_after_a_space(void) {
    read_list("arenas:3 narenas:9 cache:2M fill_on_free:true");
}

static bool warns_once(const scenario *played, const child_result *result) {
    char key[32];
    snprintf(key, sizeof key, "%.*s", (int)strcspn(played->text, "="), played->text);
    return result->status == 0 && child_is_one_line(result->err) && strstr(result->err, key) &&
           strstr(result->err, "; use ");
}

static const scenario scenarios[] = {
    SCENARIO(sizes),
    SCENARIO(bad_sizes),
    SCENARIO(ranges),
    SCENARIO(words_for_sizes),
    SCENARIO(percentages),
    SCENARIO(switches),
    SCENARIO(huge_pages_is_a_switch_with_a_third_value),
    SCENARIO(every_key_is_found_however_it_is_spelled),
    SCENARIO(lists),
    SCENARIO(where_a_file_name_ends),
    SCENARIO(suggestions),
    SCENARIO(a_mistake, .text = "arena=5", .judge = warns_once),
    SCENARIO(a_mistake, .text = "arenas=0", .judge = warns_once),
    SCENARIO(a_foreign_pair_after_a_space, .text = "narenas", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache=", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache=a lot", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache='1\n2'", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache=1,5M", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache=1,048,576", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache=1, 5 MB", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache=1.000,5K", .judge = warns_once),
    SCENARIO(a_mistake, .text = "cache='1,5M'", .judge = warns_once),
    SCENARIO(a_mistake, .text = "arenas=1,0", .judge = warns_once),
    SCENARIO(a_mistake, .text = "limit=87,5%", .judge = warns_once),
    SCENARIO(a_mistake, .text = "=5", .judge = warns_once),
};

SCENARIO_MAIN(scenarios, NULL)
