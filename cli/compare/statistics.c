/* The test is Yuen's: Student's t test on trimmed means. It is on logarithms, since noise grows
 * with the figure. Only the highest runs are trimmed, since a cold cache or a busy machine only
 * adds. */
#include "compare/statistics.h"

#include "support/fail.h"

#include <math.h>
#include <stdlib.h>

enum { TRIM_ONE_IN = 5 };

/* A difference below this share is a tie however steady it is: the mere layout of memory can cause
 * as much. */
#define LEAST_SHARE 0.02

/* So is one that is too small to measure. The kernel counts resident pages in batches. */
static const double least_difference[METRICS] = {[WALL_SECONDS] = 0.0001,
                                                 [CPU_SECONDS] = 0.0001,
                                                 [PEAK_BYTES] = 256 * KIB,
                                                 [LEFT_BYTES] = 256 * KIB};

static int by_value(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double mean_of(const double *values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) sum += values[i];
    return sum / (double)count;
}

summary summarize(const allocator *a, metric m) {
    size_t count = a->run_count, room = 0;
    if (count == 0) return (summary){0};
    double *values = with_room(NULL, count, &room, sizeof *values);
    for (size_t i = 0; i < count; i++) values[i] = a->runs[i].of[m];
    qsort(values, count, sizeof *values, by_value);
    summary s = {.median = (values[(count - 1) / 2] + values[count / 2]) / 2,
                 .kept = count - count / TRIM_ONE_IN};

    for (size_t i = 0; i < count; i++)
        values[i] = i < s.kept ? log(fmax(values[i], least_difference[m])) : values[s.kept - 1];
    s.mean = mean_of(values, s.kept);
    double centre = mean_of(values, count);
    for (size_t i = 0; i < count; i++) s.squares += (values[i] - centre) * (values[i] - centre);
    s.spread = count > 1 ? sqrt(s.squares / (double)(count - 1)) : 0;
    free(values);
    return s;
}

/* What |t| exceeds by chance once in a hundred times. Past the table, the formula is within 1%. */
static double critical_t(size_t freedom) {
    static const double exact[] = {[2] = 9.925, 5.841, 4.604, 4.032, 3.707, 3.499, 3.355};
    return freedom < COUNT_OF(exact) ? exact[freedom] : 2.576 + 4.92 / ((double)freedom - 1.6);
}

static bool is_beyond_noise(summary a, summary b) {
    size_t freedom = a.kept + b.kept - 2;
    double variance = (a.squares + b.squares) / (double)freedom;
    double error = sqrt(variance / (double)a.kept + variance / (double)b.kept);
    return fabs(a.mean - b.mean) > critical_t(freedom) * error;
}

verdict judge(const allocator *a, const allocator *against, metric m) {
    if (a->run_count < 2 || against->run_count < 2) return UNKNOWN;
    summary x = summarize(a, m), y = summarize(against, m);
    double least = fmax(least_difference[m], LEAST_SHARE * fmin(x.median, y.median));
    if (fabs(x.median - y.median) <= least || !is_beyond_noise(x, y)) return TIE;
    return x.median < y.median ? BETTER : WORSE;
}

double ratio_of(const allocator *a, const allocator *against, metric m) {
    double base = summarize(against, m).median;
    return base > 0 ? summarize(a, m).median / base : 0;
}

const char *verdict_word(verdict v) {
    static const char *const words[] = {[TIE] = "tie", [BETTER] = "better", [WORSE] = "worse"};
    return words[v];
}
