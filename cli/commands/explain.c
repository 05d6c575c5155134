/* `quarry explain`. Like `quarry stats`, it only reads. */
#include "explain/explain.h"
#include "commands/prometheus.h"
#include "commands/tree.h"
#include "inspect/label_text.h"
#include "support/fail.h"
#include "target/bypass.h"
#include "text/format.h"

#include <stdlib.h>
#include <unistd.h>

static void print_json(text *out, const target *t, const survey *s, const findings *f) {
    text_print(out, "{\"version\":\"%s\",\"program\":\"", t->directory.header.version);
    print_escaped(out, t->program, MARKUP_JSON);
    text_print(out, "\",\"pid\":%d,", t->pid);
    explain_print_json_parts(out, &s->parts);
    text_print(out, ",\"labels\":[");
    label_print_json(out);
    text_print(out, "],");
    explain_print_json_findings(out, f);
    text_print(out, "}\n");
}

static void print_explanation(text *out, const target *t, const survey *s, stats_format format) {
    if (format == STATS_PROMETHEUS) {
        explain_print_metric(out, "resident_bytes", "RSS, by what holds it.", t->pid, &s->parts);
        prometheus_print_labels(out, t->pid);
        return;
    }
    findings f = findings_of(t, s);
    if (format == STATS_TEXT) explain_print_text(out, t, s, &f);
    if (format == STATS_JSON) print_json(out, t, s, &f);
    findings_free(&f);
}

/* ---- A tree ---- */

static tree_row row_of_parts(const breakdown *b) {
    tree_row row = {{breakdown_rss(b)}};
    for (part p = 0; p < QUARRYS_PARTS; p++) row.bytes[1 + p] = b->bytes[p];
    row.bytes[1 + QUARRYS_PARTS] = breakdown_other(b);
    return row;
}

static tree_row row_of(const target *t, const survey *s) {
    (void)t;
    return row_of_parts(&s->parts);
}

/* Of the processes on Quarry, the one that adds the most to the largest part. */
static void print_tree_finding(text *out, const process_tree *all) {
    part p = largest_part(&all->total);
    const tree_member *most = all->members;
    for (const tree_member *m = all->members; m < all->members + all->count; m++)
        if (m->is_on_quarry &&
            (!most->is_on_quarry || m->parts.bytes[p] - m->repeated.bytes[p] >
                                        most->parts.bytes[p] - most->repeated.bytes[p]))
            most = m;
    findings f = {.count = 1};
    f.all[0].meaning = string_from(
        "The largest part is %s%s (%s): %s, or %zu%% of the total. Process %d has %s of it.",
        p < QUARRYS_PARTS ? "" : "not Quarry's, but ", part_names[p].words, part_names[p].meaning,
        readable_size(all->total.bytes[p]).string,
        percent(all->total.bytes[p], breakdown_rss(&all->total)), most->pid,
        readable_size(most->parts.bytes[p]).string);
    f.all[0].next[0] =
        (struct next_step){string_from("quarry explain %d", most->pid), "says what that means"};
    explain_print_findings(out, &f);
    findings_free(&f);
}

static void explain_tree(text *out, const invocation *call) {
    static const tree_report report = {{{"rss", "RSS"},
                                        {"live", "live"},
                                        {"cached", "cached"},
                                        {"trimmable", "trimmable"},
                                        {"pinned", "pinned"},
                                        {"overhead", "overhead"},
                                        {"private_heaps", "private"},
                                        {"other", "other"}},
                                       row_of,
                                       print_explanation};
    process_tree all = tree_read(call, &report);
    tree_print(out, &all, &report, row_of_parts(&all.total), call->format);
    if (call->format == STATS_TEXT) print_tree_finding(out, &all);
    tree_free(&all);
}

void command_explain(const invocation *call) {
    text out = {.fd = STDOUT_FILENO};
    if (call->is_tree) {
        explain_tree(&out, call);
    } else {
        target t = target_open(call->subject);
        survey s = survey_take(&t, NULL);
        print_explanation(&out, &t, &s, call->format);
        if (call->format == STATS_PROMETHEUS) bypass_warn(&t);
        survey_free(&s);
    }
    flush_or_fail(&out, "standard output");
}
