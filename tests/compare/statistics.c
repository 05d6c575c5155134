/* How often the test of `quarry compare` is wrong, on seeded noise. */
#include "compare/statistics.h"
#include "support/fail.h"
#include "support/random.h"
#include "support/require.h"

#include <math.h>
#include <stdlib.h>

enum { TRIALS = 2000, RUNS_MAX = 30 };

static random_source chance = {1};

/* The command's own would bring in its output. */
void *with_room(void *array, size_t count, size_t *room, size_t item_size) {
    *room = count + 1;
    return reallocarray(array, *room, item_size);
}

static double uniform(void) {
    return (double)(random_below(&chance, 1 << 30) + 1) / (1 << 30);
}

/* Of 5%. */
static double normal_noise(void) {
    return exp(0.05 * sqrt(-2 * log(uniform())) * cos(2 * M_PI * uniform()));
}

/* One run in ten meets a busy machine. */
static double spiky_noise(void) {
    return normal_noise() * (uniform() < 0.1 ? 1 + 2 * uniform() : 1);
}

static verdict verdict_on(const double *these, const double *those, size_t count, metric m) {
    figures runs[2][RUNS_MAX];
    for (size_t i = 0; i < count; i++) {
        runs[0][i].of[m] = these[i];
        runs[1][i].of[m] = those[i];
    }
    return judge(&(allocator){.runs = runs[0], .run_count = count},
                 &(allocator){.runs = runs[1], .run_count = count}, m);
}

/* In how many trials of a thousand an allocator that is `ratio` times as slow gets the verdict. */
static size_t rate_of(verdict v, double ratio, size_t count, double (*noise)(void)) {
    size_t found = 0;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        double these[RUNS_MAX], those[RUNS_MAX];
        for (size_t i = 0; i < count; i++) {
            these[i] = ratio * noise();
            those[i] = noise();
        }
        found += verdict_on(these, those, count, WALL_SECONDS) == v;
    }
    return found * 1000 / TRIALS;
}

static void equals_nearly_always_tie(void) {
    static const size_t counts[] = {2, 3, 4, 5, 6, 10, RUNS_MAX};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        REQUIRE_AT_LEAST(rate_of(TIE, 1, counts[i], normal_noise), 980);
        REQUIRE_AT_LEAST(rate_of(TIE, 1, counts[i], spiky_noise), 980);
    }
}

static void real_differences_are_found(void) {
    REQUIRE_AT_LEAST(rate_of(WORSE, 1.5, 3, normal_noise), 950);
    REQUIRE_AT_LEAST(rate_of(WORSE, 1.25, 5, normal_noise), 950);
    REQUIRE_AT_LEAST(rate_of(BETTER, 0.8, 5, normal_noise), 950);
    REQUIRE_AT_LEAST(rate_of(WORSE, 1.1, RUNS_MAX, spiky_noise), 900);
}

static void a_cold_first_run_hides_nothing(void) {
    double cold[] = {9, 1, 1.01, 0.99, 1.02}, slower[] = {1.2, 1.21, 1.19, 1.2, 1.22};
    REQUIRE_EQUAL(verdict_on(slower, cold, 5, WALL_SECONDS), WORSE);
}

static void steady_but_tiny_differences_tie(void) {
    REQUIRE_EQUAL(verdict_on((double[]){1.01, 1.01}, (double[]){1, 1}, 2, CPU_SECONDS), TIE);
    REQUIRE_EQUAL(verdict_on((double[]){1.03, 1.03}, (double[]){1, 1}, 2, CPU_SECONDS), WORSE);
    REQUIRE_EQUAL(verdict_on((double[]){12e5, 12e5}, (double[]){1e6, 1e6}, 2, PEAK_BYTES), TIE);
    REQUIRE_EQUAL(verdict_on((double[]){0, 0}, (double[]){0, 0}, 2, CPU_SECONDS), TIE);
}

int main(void) {
    equals_nearly_always_tie();
    real_differences_are_found();
    a_cold_first_run_hides_nothing();
    steady_but_tiny_differences_tie();
    REQUIRE_EQUAL(verdict_on((double[]){9}, (double[]){1}, 1, WALL_SECONDS), UNKNOWN);
    return 0;
}
