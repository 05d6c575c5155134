/* Asks for reports through the API of the core library. */
#include "modes.h"

#include <errno.h>
#include <quarry/heap.h>
#include <unistd.h>

FRAME void hold_through_api(void) {
    for (volatile int i = 0; i < 4; i++) keep(quarry_malloc(32 * MIB));
}

static void report_now(const char *key, const char *value, quarry_report kind) {
    REQUIRE_EQUAL(quarry_set_option(key, value), 0);
    hold_through_api();
    REQUIRE_EQUAL(quarry_write_report(kind, STDOUT_FILENO), 0);
    _exit(0);
}

static void profile(void) {
    REQUIRE_EQUAL(quarry_write_report(QUARRY_REPORT_PROFILE, STDOUT_FILENO), ENODATA);
    report_now("sample_interval", "64K", QUARRY_REPORT_PROFILE);
}

static void leaks(void) {
    report_now("leaks", "on", QUARRY_REPORT_LEAKS);
}

static void leaks_unsampled(void) {
    report_now("leaks", "off", QUARRY_REPORT_LEAKS);
}

static void json(void) {
    report_now("cache", "1M", QUARRY_REPORT_STATS_JSON);
}

static void map(void) {
    report_now("map", "off", QUARRY_REPORT_MAP);
}

static void at_exit(void) {
    REQUIRE_EQUAL(quarry_set_option("stats", "json"), 0);
    REQUIRE_EQUAL(quarry_set_option("profile", "api, 100%.heap"), 0);
    REQUIRE_EQUAL(quarry_set_option("map", "api.svg"), 0);
    hold_through_api();
}

/* Its name is in the environment. A megabyte is live, one waits in a pool, and two are free. */
static void private_heap(void) {
    enum { COUNT = 1024, POOLED = 1016, PLAIN = 2040 };
    static void *pooled[COUNT], *plain[COUNT];
    quarry_heap_config config = {.name = getenv("HEAP_NAME"), .pool_sizes = {POOLED}};
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, NULL);
    for (size_t i = 0; i < COUNT; i++) keep(plain[i] = quarry_heap_malloc(heap, PLAIN));
    for (size_t i = 0; i < COUNT; i++) {
        keep(pooled[i] = quarry_heap_malloc(heap, POOLED));
        keep(quarry_heap_malloc(heap, POOLED));
    }
    for (size_t i = 0; i < COUNT; i++) {
        quarry_heap_free(heap, pooled[i]);
        quarry_heap_free(heap, plain[i]);
    }
    REQUIRE_EQUAL(quarry_heap_draw(heap, -1), EBADF);
    REQUIRE_EQUAL(quarry_heap_draw(heap, STDOUT_FILENO), 0);
}

MODES_MAIN(MODE(profile), MODE(leaks), MODE(leaks_unsampled), MODE(json), MODE(map), MODE(at_exit),
           MODE(private_heap))
