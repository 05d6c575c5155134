/* The sentences under the table. */
#include "compare/report.h"

#include "compare/statistics.h"
#include "support/fail.h"
#include "text/format.h"

#include <math.h>
#include <stdlib.h>

enum { PROGRAMS_NAMED = 6 };

#define TELLING_RATIO 1.1     /* a tie past this may hide a difference */
#define START_UP_SECONDS 0.02 /* below this, a run is mostly the loading of libraries */

/* Takes a new string, which may hold the user's names. */
static void say(text *out, char *words) {
    print_escaped(out, words, MARKUP_NONE);
    free(words);
}

static void say_list(text *out, string_set *set) {
    say(out, string_set_join(set, set->count));
    for (size_t i = 0; i < set->count; i++) free((char *)set->all[i]);
    free(set->all);
}

/* ---- Verdicts ---- */

static bool is_wide(double ratio) {
    return ratio > TELLING_RATIO || ratio < 1 / TELLING_RATIO;
}

static char *metric_with_margin(metric m, verdict v, double ratio) {
    if (v == TIE && !is_wide(ratio)) return string_from("%s", metric_names[m]);
    const char *doubt = v == TIE ? ", within the noise" : "";
    if (ratio >= 2) return string_from("%s (%.1f times as much%s)", metric_names[m], ratio, doubt);
    return string_from("%s (%.0f%% %s%s)", metric_names[m], 100 * fabs(ratio - 1),
                       ratio > 1 ? "more" : "less", doubt);
}

/* Losses come first. */
static void print_clauses(text *out, const comparison *c, const allocator *a, const allocator *b) {
    static const struct {
        verdict verdict;
        const char *verb;
    } clauses[] = {{WORSE, "loses"}, {BETTER, "wins"}, {TIE, "ties"}};
    const char *separator = " ";
    for (size_t i = 0; i < COUNT_OF(clauses); i++) {
        string_set metrics = {0};
        for (metric m = 0; m < comparison_metrics(c); m++)
            if (judge(a, b, m) == clauses[i].verdict)
                string_set_add(&metrics, metric_with_margin(m, judge(a, b, m), ratio_of(a, b, m)));
        if (metrics.count == 0) continue;
        text_print(out, "%s%s on ", separator, clauses[i].verb);
        say_list(out, &metrics);
        separator = "; ";
    }
}

/* A run that was merely not served says nothing against the allocator. */
static bool has_bad_ending(const allocator *a) {
    for (size_t i = 0; i < a->failure_count; i++)
        if (a->failures[i].output) return true;
    return false;
}

/* Returns false if there is none yet. */
static bool print_verdict(text *out, const comparison *c, const allocator *b) {
    const allocator *quarry = &c->allocators[QUARRY];
    bool has_failed = has_bad_ending(quarry) && !has_bad_ending(b) && b->run_count;
    if (!has_failed && judge(quarry, b, WALL_SECONDS) == UNKNOWN) return false;
    say(out, string_from("Against %s, Quarry", b->name));
    if (has_failed)
        say(out, string_from(" loses: runs failed on Quarry, and none on %s", b->name));
    else
        print_clauses(out, c, quarry, b);
    text_print(out, ".\n");
    return true;
}

static bool has_wide_tie(const comparison *c) {
    const allocator *quarry = &c->allocators[QUARRY];
    for (const allocator *b = c->allocators; b < c->allocators + c->count; b++)
        for (metric m = WALL_SECONDS; m <= CPU_SECONDS; m++)
            if (judge(quarry, b, m) == TIE && is_wide(ratio_of(quarry, b, m))) return true;
    return false;
}

static void print_basis(text *out, const comparison *c) {
    size_t least = SIZE_MAX, most = 0;
    for (const allocator *a = c->allocators; a < c->allocators + c->count; a++) {
        if (a->run_count) least = min_size(least, a->run_count);
        most = max_size(most, a->run_count);
    }
    if (most == 1) {
        text_print(out, "One run of each shows no noise, so there is no verdict. Ratios are to");
    } else {
        text_print(out, "Medians of %zu", least);
        if (most > least) text_print(out, " to %zu", most);
        text_print(out, " runs, with their spread and their ratio to");
    }
    text_print(out, " %s.\nEach run's malloc was checked, in ", c->allocators[BASELINE].name);
    say(out, string_set_join(&c->served, PROGRAMS_NAMED));
    text_print(out, ".\n");
}

void report_verdicts(text *out, const comparison *c) {
    bool has_verdict = false;
    for (size_t i = 0; i < c->count; i++)
        if (i != QUARRY) has_verdict |= print_verdict(out, c, &c->allocators[i]);
    if (has_verdict) text_print(out, "\n");
    print_basis(out, c);
    if (c->load) text_print(out, "Wall time is the load's. The other figures are the server's.\n");
    if (has_wide_tie(c))
        text_print(out, "The noise is large enough to hide a difference: try more --rounds.\n");
    double seconds = summarize(&c->allocators[BASELINE], WALL_SECONDS).median;
    if (!c->load && seconds > 0 && seconds < START_UP_SECONDS)
        text_print(out, "The program is so short that this mostly measures starting it.\n");
}

/* ---- Remarks ---- */

/* Output is shown once for each reason. */
static void print_failures(text *out, const allocator *a, string_set *reasons) {
    size_t runs = a->run_count + allocator_failed_runs(a);
    for (const failure *f = a->failures; f < a->failures + a->failure_count; f++) {
        say(out, string_from("On %s, %zu of %zu %s failed (not counted): %s.", a->name, f->count,
                             runs, runs == 1 ? "run" : "runs", f->reason));
        if (f->output && string_set_add(reasons, string_from("%s", f->reason)) && *f->output)
            text_print(out, "\n%s", f->output);
        text_print(out, "\n");
    }
}

static void print_differences(text *out, const comparison *c, const string_set *reasons) {
    if (reasons->count == 0) return;
    if (reasons->count == 1 && comparison_counted_runs(c) == 0) {
        if (!c->is_interrupted)
            text_print(out, "Every run failed in the same way, so there is nothing to compare.\n");
        return;
    }
    string_set clean = {0};
    for (const allocator *a = c->allocators; a < c->allocators + c->count; a++)
        if (a->run_count && !a->failure_count) string_set_add(&clean, string_from("%s", a->name));
    text_print(out, "The exit statuses differ between runs%s",
               clean.count ? ": every run succeeded on " : "");
    say_list(out, &clean);
    text_print(out, ".\n");
}

void report_remarks(text *out, const comparison *c) {
    string_set reasons = {0};
    for (size_t i = 0; i < c->count; i++) print_failures(out, &c->allocators[i], &reasons);
    print_differences(out, c, &reasons);
    for (size_t i = 0; i < c->notes.count && comparison_counted_runs(c); i++) {
        print_escaped(out, c->notes.all[i], MARKUP_NONE);
        text_print(out, "\n");
    }
    if (c->is_interrupted)
        text_print(out, "Interrupted. Runs that had finished: %zu.\n",
                   comparison_counted_runs(c) + comparison_failed_runs(c));
}
