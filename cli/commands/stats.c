/* `quarry stats`. It only reads, so the target may be idle or stopped. */
#include "commands/prometheus.h"
#include "commands/tree.h"
#include "support/fail.h"
#include "target/bypass.h"

#include <unistd.h>

static void print_stats(text *out, const target *t, stats_format format) {
    if (format == STATS_TEXT) stats_print_text(out, target_heading(t));
    if (format == STATS_JSON) stats_print_json(out, target_heading(t));
    if (format == STATS_PROMETHEUS) prometheus_print(out, t);
}

/* ---- A tree ---- */

enum { COLUMN_RSS, COLUMN_LIVE, COLUMN_CACHED, COLUMN_FREE, COLUMN_OVERHEAD, COLUMNS };

static tree_row row_of(const target *t, const survey *s) {
    quarry_stats total = t->address ? stats_of_process().total : (quarry_stats){0};
    return (tree_row){{[COLUMN_RSS] = breakdown_rss(&s->parts),
                       [COLUMN_LIVE] = total.live,
                       [COLUMN_CACHED] = total.cached,
                       [COLUMN_FREE] = total.free_resident,
                       [COLUMN_OVERHEAD] = total.overhead}};
}

static void print_member(text *out, const target *t, const survey *s, stats_format format) {
    (void)s;
    print_stats(out, t, format);
}

/* A child's counters include what it has inherited, and only the walk knows how much of that it
 * still shares. */
static tree_row total_of(const process_tree *all) {
    tree_row total = {{[COLUMN_RSS] = breakdown_rss(&all->total)}};
    for (const tree_member *m = all->members; m < all->members + all->count; m++) {
        const size_t *again = m->repeated.bytes;
        tree_row repeated = {{[COLUMN_LIVE] = again[PART_LIVE],
                              [COLUMN_CACHED] = again[PART_CACHED],
                              [COLUMN_FREE] = again[PART_TRIMMABLE] + again[PART_PINNED],
                              [COLUMN_OVERHEAD] = again[PART_OVERHEAD]}};
        for (size_t i = COLUMN_LIVE; i < COLUMNS; i++)
            total.bytes[i] += excess(m->row.bytes[i], repeated.bytes[i]);
    }
    return total;
}

static void print_tree(text *out, const invocation *call) {
    static const tree_report report = {{[COLUMN_RSS] = {"rss", "RSS"},
                                        [COLUMN_LIVE] = {"live", "live"},
                                        [COLUMN_CACHED] = {"cached", "cached"},
                                        [COLUMN_FREE] = {"free_resident", "free"},
                                        [COLUMN_OVERHEAD] = {"overhead", "overhead"}},
                                       row_of,
                                       print_member};
    process_tree all = tree_read(call, &report);
    tree_print(out, &all, &report, total_of(&all), call->format);
    flush_or_fail(out, "standard output");
    tree_free(&all);
}

void command_stats(const invocation *call) {
    text out = {.fd = STDOUT_FILENO};
    if (call->is_tree) {
        print_tree(&out, call);
        return;
    }
    target t = target_open(call->subject);
    if (!mirror_refresh(&t)) target_lost(&t);
    print_stats(&out, &t, call->format);
    flush_or_fail(&out, "standard output");
    bypass_warn(&t);
}
