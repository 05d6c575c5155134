/* libquarry-core serves its own names, and leaves malloc and the program break to libc. */
#include "harness/scenario.h"
#include "support/thread.h"

#include <quarry.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void *churn(void *unused) {
    void *blocks[400];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        size_t size = (size_t)24 << i % 17;
        blocks[i] = quarry_malloc(size);
        REQUIRE(quarry_owns(blocks[i]));
        memset(blocks[i], 1, 24);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) quarry_free(blocks[i]);
    return unused;
}

static void malloc_stays_with_libc(void) {
    churn(NULL);
    void *blocks[] = {malloc(100), calloc(1, MIB), aligned_alloc(64, 64), strdup("text")};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        REQUIRE(blocks[i] && !quarry_owns(blocks[i]));
        free(blocks[i]);
    }
}

static void the_break_stays_put(void) {
    void *before = sbrk(0);
    for (int i = 0; i < 200; i++) REQUIRE(quarry_owns(quarry_malloc(50 * KIB)));
    REQUIRE(sbrk(0) == before);
    churn(NULL);
    quarry_trim();
    REQUIRE(sbrk(0) == before);
}

static void threads_come_and_go(void) {
    quarry_stats stats;
    thread_run_many(churn, 8);
    quarry_get_stats(&stats, sizeof stats);
    REQUIRE_EQUAL(stats.live, 0);
    REQUIRE_EQUAL(stats.threads, 0);
    REQUIRE_AT_LEAST(stats.peak, MIB);
}

static void settings_apply(void) {
    REQUIRE(quarry_malloc(16 * MIB) == NULL);
    REQUIRE(malloc(16 * MIB) != NULL);
}

static void require_sound_heap(void) {
    REQUIRE(quarry_verify() == NULL);
}

static const scenario scenarios[] = {
    SCENARIO(malloc_stays_with_libc),
    SCENARIO(the_break_stays_put),
    SCENARIO(threads_come_and_go),
    SCENARIO(settings_apply, OPTIONS("limit=8M")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
