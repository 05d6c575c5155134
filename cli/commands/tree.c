#include "commands/tree.h"

#include "commands/prometheus.h"
#include "explain/explain.h"
#include "support/fail.h"
#include "support/scratch_file.h"
#include "target/bypass.h"
#include "target/family.h"
#include "text/format.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { NAME_WIDTH = 40 };

/* ---- Reading ---- */

typedef struct visit {
    const tree_report *report;
    stats_format format;
    tree_sum sum;
    tree_member *member;
    target target;
} visit;

static void open_member(void *context) {
    visit *v = context;
    target_open_process(&v->target, v->member->pid);
    target_locate(&v->target);
}

static void survey_member(void *context) {
    visit *v = context;
    const target *t = &v->target;
    tree_member *m = v->member;
    survey s = survey_take(t, &v->sum.seen);
    tree_sum_add(&v->sum, t, &s);
    m->is_on_quarry = t->address;
    m->parts = s.parts;
    m->repeated = survey_repeated(&s);
    m->row = v->report->row_of(t, &s);
    char *cause = m->is_on_quarry ? bypass_find(t) : NULL;
    if (cause) m->remark = string_from("%s bypasses Quarry: %s", t->label, cause);
    free(cause);
    if (m->is_on_quarry && v->format != STATS_TEXT) {
        text out = {.fd = scratch_file_create()};
        v->report->print_one(&out, t, &s, v->format);
        flush_or_fail(&out, "a scratch file");
        m->report = scratch_file_finish(out.fd);
    }
    survey_free(&s);
}

/* A process whose heap cannot be read still has an RSS. Returns false if it has gone. */
static bool read_member(visit *v, tree_member *m) {
    v->member = m;
    char *failure = attempt(open_member, v);
    if (!failure) failure = attempt(survey_member, v);
    bool is_there = !failure || (v->target.folder >= 0 && target_status(&v->target, "VmSize"));
    if (failure) m->remark = failure;
    m->lacks_quarry = v->target.memory >= 0 && !v->target.address;
    if (failure && is_there) {
        v->target.address = NULL;
        survey_member(v);
    }
    m->program = string_from("%s", v->target.program);
    target_close(&v->target);
    return is_there;
}

static void free_member(tree_member *m) {
    free(m->program);
    free(m->remark);
    free(m->report);
}

void tree_free(process_tree *all) {
    for (size_t i = 0; i < all->count; i++) free_member(&all->members[i]);
    free(all->members);
}

process_tree tree_read(const invocation *call, const tree_report *report) {
    int root = target_pid_named(call->subject);
    if (!root) fail("--tree needs a process id, and a core file has only one process");
    family f = family_of(root);
    process_tree all = {.members = calloc(f.count, sizeof *all.members)};
    if (!all.members) fail("out of memory");
    visit v = {.report = report, .format = call->format};
    bool has_quarry = false;
    for (size_t i = 0; i < f.count; i++) {
        tree_member m = {.pid = f.members[i].pid, .depth = f.members[i].depth};
        if (i && m.pid == getpid()) continue;
        if (read_member(&v, &m))
            all.members[all.count++] = m;
        else if (i == 0)
            fail("%s", m.remark);
        else
            free_member(&m);
        has_quarry |= m.is_on_quarry;
    }
    if (!has_quarry)
        fail("%s%s", all.members[0].remark,
             all.count > 1 ? "; no descendant can be read either" : "");
    all.total = tree_sum_total(&v.sum);
    free(v.sum.seen.slots);
    free(f.members);
    return all;
}

/* ---- Text ---- */

static size_t column_count(const tree_report *report) {
    size_t count = 0;
    while (count < TREE_COLUMNS_MAX && report->columns[count].key) count++;
    return count;
}

/* The table is wide, so a column of zeros is left out. */
static void print_figures(text *out, tree_row row, tree_row total) {
    for (size_t i = 0; i < TREE_COLUMNS_MAX; i++)
        if (total.bytes[i]) text_print(out, " %10s", readable_size(row.bytes[i]).string);
}

/* The name comes last, since it may be long: PostgreSQL puts a process's job in it. */
static void print_member(text *out, const tree_member *m, tree_row total) {
    char name[NAME_WIDTH + 1] = "";
    strncat(name, m->program, NAME_WIDTH);
    for (size_t end = strlen(name); end && name[end - 1] == ' ';) name[--end] = '\0';
    text_print(out, "%7d", m->pid);
    print_figures(out, m->row, total);
    text_print(out, "  ");
    for (size_t i = 0; i < m->depth; i++) text_print(out, " ");
    print_escaped(out, name, MARKUP_NONE);
    text_print(out, "%s\n", m->lacks_quarry ? " (not on Quarry)" : m->remark ? " *" : "");
}

static void print_text(text *out, const process_tree *all, const tree_report *report,
                       tree_row total) {
    text_print(out, "%7s", "pid");
    for (size_t i = 0; i < column_count(report); i++)
        if (total.bytes[i]) text_print(out, " %10s", report->columns[i].heading);
    text_print(out, "  program\n");
    for (size_t i = 0; i < all->count; i++) print_member(out, &all->members[i], total);
    text_print(out, "%7s", "total");
    print_figures(out, total, total);
    text_print(out, "  shared pages count once\n");
    for (const tree_member *m = all->members; m < all->members + all->count; m++)
        if (m->remark && !m->lacks_quarry) text_print(out, "* %s\n", m->remark);
}

/* ---- JSON ---- */

static void print_json_figures(text *out, const tree_report *report, tree_row row) {
    for (size_t i = 0; i < column_count(report); i++)
        text_print(out, "%s\"%s\":%zu", i ? "," : "", report->columns[i].key, row.bytes[i]);
}

/* A process's own report is an object on one line, and gains members here. */
static void print_json_member(text *out, const tree_report *report, const tree_member *m) {
    if (m->report) {
        text_append(out, m->report, strlen(m->report) - strlen("}\n"));
        if (!strstr(m->report, "\"rss\":")) text_print(out, ",\"rss\":%zu", m->row.bytes[0]);
    } else {
        text_print(out, "{\"program\":\"");
        print_escaped(out, m->program, MARKUP_JSON);
        text_print(out, "\",\"pid\":%d,", m->pid);
        print_json_figures(out, report, m->row);
    }
    if (m->remark) {
        text_print(out, ",\"remark\":\"");
        print_escaped(out, m->remark, MARKUP_JSON);
        text_print(out, "\"");
    }
    text_print(out, "}");
}

static void print_json(text *out, const process_tree *all, const tree_report *report,
                       tree_row total) {
    text_print(out, "{\"processes\":[");
    for (size_t i = 0; i < all->count; i++) {
        if (i) text_print(out, ",");
        print_json_member(out, report, &all->members[i]);
    }
    text_print(out, "],\"total\":{");
    print_json_figures(out, report, total);
    text_print(out, "}}\n");
}

/* ---- Prometheus ---- */

/* The total is a metric of its own, so that a sum over processes does not take it in. */
static void print_metrics(text *out, const process_tree *all) {
    const char **reports = calloc(all->count, sizeof *reports);
    if (!reports) fail("out of memory");
    for (size_t i = 0; i < all->count; i++)
        reports[i] = all->members[i].report ? all->members[i].report : "";
    prometheus_merge(out, reports, all->count);
    free(reports);
    explain_print_metric(out, "tree_resident_bytes",
                         "RSS of a process and its descendants, with shared pages counted once.",
                         all->members[0].pid, &all->total);
    for (const tree_member *m = all->members; m < all->members + all->count; m++)
        if (m->remark) text_print(out, "# %s\n", m->remark);
}

void tree_print(text *out, const process_tree *all, const tree_report *report, tree_row total,
                stats_format format) {
    if (format == STATS_TEXT) print_text(out, all, report, total);
    if (format == STATS_JSON) print_json(out, all, report, total);
    if (format == STATS_PROMETHEUS) print_metrics(out, all);
}
