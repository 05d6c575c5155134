/* What random churn wastes. The clock stands still, since it decides when caches shrink. So a cache
 * grows towards the whole budget, and only its first 4 MiB count. */
#include "harness/scenario.h"
#include "os/clock.h"
#include "support/process.h"
#include "support/random.h"

#include <quarry.h>
#include <string.h>

enum { MOST_PERCENT = 12 };

static void churn_wastes_little(void) {
    random_source random = {2024};
    void **blocks = process_map(given->count * sizeof *blocks);
    size_t *sizes = process_map(given->count * sizeof *sizes), live = 0;
    clock_freeze(clock_milliseconds());
    long resident = process_resident_bytes();
    for (size_t step = 0; step < 7 * given->count; step++) {
        size_t i = step < given->count ? step : random_below(&random, given->count);
        quarry_free(blocks[i]);
        live -= sizes[i];
        live += sizes[i] = random_size(&random, 24, given->size);
        REQUIRE(blocks[i] = quarry_malloc(sizes[i]));
        memset(blocks[i], 1, sizes[i]);
    }
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    size_t beyond_a_small_cache = stats.cached > 4 * MIB ? stats.cached - 4 * MIB : 0;
    REQUIRE_AT_MOST(process_resident_bytes() - resident - beyond_a_small_cache,
                    live + live * MOST_PERCENT / 100);
}

static const scenario scenarios[] = {
    SCENARIO(churn_wastes_little, .size = 12 * KIB, .count = 160000),
    SCENARIO(churn_wastes_little, .size = 12 * KIB, .count = 80000),
    SCENARIO(churn_wastes_little, .size = 48 * KIB, .count = 30000),
};

SCENARIO_MAIN(scenarios, NULL)
