/* One line of JSON. Later releases only add members. */
#include "compare/report.h"

#include "compare/statistics.h"
#include "support/fail.h"
#include "text/format.h"

#include <stdlib.h>

static const char *const keys[METRICS] = {"wall_seconds", "cpu_seconds", "peak_bytes",
                                          "left_bytes"};

/* NULL is null. */
static void print_string(text *out, const char *string) {
    text_print(out, string ? "\"" : "null");
    if (!string) return;
    print_escaped(out, string, MARKUP_JSON);
    text_print(out, "\"");
}

static void print_number(text *out, bool is_known, double number, int decimals) {
    char *digits = string_from("%.*f", decimals, number);
    text_print(out, "%s", is_known ? digits : "null");
    free(digits);
}

static void print_median(text *out, const comparison *c, const allocator *a, metric m) {
    (void)c;
    print_number(out, a->run_count > 0, summarize(a, m).median, m < PEAK_BYTES ? 6 : 0);
}

static void print_spread(text *out, const comparison *c, const allocator *a, metric m) {
    (void)c;
    print_number(out, a->run_count > 1, summarize(a, m).spread, 4);
}

static void print_judgement(text *out, const comparison *c, const allocator *a, metric m) {
    const allocator *baseline = &c->allocators[BASELINE];
    print_string(out, a == baseline ? NULL : verdict_word(judge(a, baseline, m)));
}

static void print_metrics(text *out, const comparison *c, const allocator *a,
                          void (*print)(text *, const comparison *, const allocator *, metric)) {
    for (metric m = 0; m < comparison_metrics(c); m++) {
        text_print(out, "%s\"%s\":", m ? "," : "", keys[m]);
        print(out, c, a, m);
    }
}

static void print_failures(text *out, const allocator *a) {
    for (size_t i = 0; i < a->failure_count; i++) {
        text_print(out, "%s{\"runs\":%zu,\"reason\":", i ? "," : "", a->failures[i].count);
        print_string(out, a->failures[i].reason);
        text_print(out, "}");
    }
}

static void print_allocator(text *out, const comparison *c, const allocator *a) {
    text_print(out, "{\"name\":");
    print_string(out, a->name);
    text_print(out, ",");
    print_metrics(out, c, a, print_median);
    text_print(out, ",\"spread\":{");
    print_metrics(out, c, a, print_spread);
    text_print(out, "},\"verdict\":{");
    print_metrics(out, c, a, print_judgement);
    text_print(out, "},\"library\":");
    print_string(out, a->library);
    text_print(out, ",\"runs\":%zu,\"failures\":[", a->run_count);
    print_failures(out, a);
    text_print(out, "]}");
}

void report_json(text *out, const comparison *c) {
    text_print(out, "{\"version\":1,\"interrupted\":%s,\"allocators\":[",
               c->is_interrupted ? "true" : "false");
    for (size_t i = 0; i < c->count; i++) {
        if (i) text_print(out, ",");
        print_allocator(out, c, &c->allocators[i]);
    }
    text_print(out, "]}\n");
}
