#include "commands/prometheus.h"
#include "inspect/label_text.h"
#include "text/format.h"

#include <string.h>

/* A metric that is one size_t in a structure of <quarry.h>. Counters' names end in _total. */
typedef struct metric {
    const char *name;
    size_t offset;
    const char *help;
} metric;

static const metric process_metrics[] = {
    {"live_bytes", offsetof(quarry_stats, live), "Held by the program."},
    {"cached_bytes", offsetof(quarry_stats, cached), "Freed, and waiting in caches."},
    {"free_resident_bytes", offsetof(quarry_stats, free_resident), "Free, but not given back."},
    {"released_bytes", offsetof(quarry_stats, released), "Free, with no memory behind it."},
    {"overhead_bytes", offsetof(quarry_stats, overhead), "Quarry's own records."},
    {"mapped_bytes", offsetof(quarry_stats, mapped), "Live, cached, free and overhead together."},
    {"peak_bytes", offsetof(quarry_stats, peak), "The most of mapped less released."},
    {"arenas", offsetof(quarry_stats, arenas), "Arenas in use."},
    {"threads", offsetof(quarry_stats, threads), "Threads with a cache."},
    {"direct_blocks", offsetof(quarry_stats, direct_blocks), "Blocks with their own mapping."},
    {"direct_bytes", offsetof(quarry_stats, direct_bytes), "Live bytes in such blocks."},
    {"lock_acquisitions_total", offsetof(quarry_stats, lock_acquisitions), "Arena locks taken."},
    {"lock_waits_total", offsetof(quarry_stats, lock_waits), "Arena locks taken after a wait."},
    {"limit_refusals_total", offsetof(quarry_stats, limit_refusals), "Calls refused at the limit."},
};

static const metric arena_metrics[] = {
    {"arena_in_use_bytes", offsetof(quarry_arena_stats, in_use), "Live or cached."},
    {"arena_free_resident_bytes", offsetof(quarry_arena_stats, free_resident),
     "Free, but not given back."},
    {"arena_released_bytes", offsetof(quarry_arena_stats, released),
     "Free, with no memory behind it."},
    {"arena_overhead_bytes", offsetof(quarry_arena_stats, overhead), "Quarry's own records."},
    {"arena_mapped_bytes", offsetof(quarry_arena_stats, mapped), "All of the arena."},
    {"arena_threads", offsetof(quarry_arena_stats, threads), "Threads that allocate from it."},
    {"arena_lock_acquisitions_total", offsetof(quarry_arena_stats, lock_acquisitions),
     "Times its lock was taken."},
    {"arena_lock_waits_total", offsetof(quarry_arena_stats, lock_waits),
     "Times its lock was taken after a wait."},
};

static const metric class_metrics[] = {
    {"class_slabs", offsetof(quarry_class_stats, slabs), "Slabs of the size class."},
    {"class_live_blocks", offsetof(quarry_class_stats, live_blocks), "Slots held by the program."},
    {"class_cached_blocks", offsetof(quarry_class_stats, cached_blocks), "Slots in caches."},
    {"class_free_slots", offsetof(quarry_class_stats, free_slots), "Slots that are free."},
};

static size_t value_of(const metric *m, const void *structure) {
    return *(const size_t *)((const char *)structure + m->offset);
}

static void describe(text *out, const char *name, const char *help) {
    text_print(out, "# HELP quarry_%s %s\n", name, help);
    text_print(out, "# TYPE quarry_%s %s\n", name, strstr(name, "_total") ? "counter" : "gauge");
}

static void print_single(text *out, int pid, const char *name, const char *help, size_t value) {
    describe(out, name, help);
    text_print(out, "quarry_%s{pid=\"%d\"} %zu\n", name, pid, value);
}

/* A label knows fewer escapes than JSON, so its two special characters are replaced. */
static void print_info(text *out, stats_heading heading) {
    char program[256] = "";
    for (size_t i = 0; heading.program[i] && i < sizeof program - 1; i++)
        program[i] = (char)(strchr("\"\\", heading.program[i]) ? '_' : heading.program[i]);
    describe(out, "info", "The program, and its release of Quarry.");
    text_print(out, "quarry_info{pid=\"%d\",version=\"%s\",program=\"", heading.pid,
               heading.version);
    print_escaped(out, program, MARKUP_NONE);
    text_print(out, "\"} 1\n");
}

static void print_system_calls(text *out, int pid) {
    describe(out, "system_calls_total", "System calls for memory.");
    for (os_call call = 0; call < OS_CALL_KINDS; call++)
        text_print(out, "quarry_system_calls_total{pid=\"%d\",call=\"%s\"} %zu\n", pid,
                   os_call_names[call], os_call_count(call));
}

static void print_arenas(text *out, int pid, const metric *m) {
    describe(out, m->name, m->help);
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        quarry_arena_stats a = stats_of_arena(arenas[n]).total;
        text_print(out, "quarry_%s{pid=\"%d\",arena=\"%d\"} %zu\n", m->name, pid, (int)n - 1,
                   value_of(m, &a));
    }
}

static void print_classes(text *out, int pid, const metric *m) {
    quarry_class_stats rows[SLAB_CLASSES];
    stats_of_classes(rows);
    describe(out, m->name, m->help);
    for (const quarry_class_stats *c = rows; c < rows + SLAB_CLASSES; c++)
        if (c->slabs)
            text_print(out, "quarry_%s{pid=\"%d\",size=\"%zu\"} %zu\n", m->name, pid, c->size,
                       value_of(m, c));
}

void prometheus_print_labels(text *out, int pid) {
    describe(out, "label_live_bytes", "Held with the label, as estimated from samples.");
    label_total l;
    for (size_t place = 0; label_read_next(&place, &l);) {
        label_spelling name = label_spell(l.name.string, CONTROLS_NEWLINE);
        text_print(out, "quarry_label_live_bytes{pid=\"%d\",label=\"", pid);
        for (const char *c = name.string; *c; c++)
            text_print(out, "%s%c", strchr("\"\\\n", *c) ? "\\" : "", *c == '\n' ? 'n' : *c);
        text_print(out, "\"} %zu\n", (size_t)l.bytes);
    }
}

void prometheus_print(text *out, const target *t) {
    int pid = t->pid;
    quarry_stats total = stats_of_process().total;
    print_info(out, target_heading(t));
    for (const metric *m = process_metrics; m < process_metrics + COUNT_OF(process_metrics); m++)
        print_single(out, pid, m->name, m->help, value_of(m, &total));
    print_single(out, pid, "limit_bytes", "The setting `limit`, or 0.", setting(SETTING_LIMIT));
    print_single(out, pid, "sample_interval_bytes", "Between a profile's samples, or 0 for none.",
                 setting(SETTING_PROFILE_MEAN));
    print_system_calls(out, pid);
    prometheus_print_labels(out, pid);
    for (size_t i = 0; i < COUNT_OF(arena_metrics); i++) print_arenas(out, pid, &arena_metrics[i]);
    for (size_t i = 0; i < COUNT_OF(class_metrics); i++) print_classes(out, pid, &class_metrics[i]);
}

/* ---- Several processes ---- */

/* A metric's lines, from its HELP up to the next one. */
static size_t metric_length(const char *start) {
    const char *next = strstr(start, "\n# HELP ");
    return next ? (size_t)(next + 1 - start) : strlen(start);
}

/* The lines HELP and TYPE. */
static size_t description_length(const char *start) {
    return (size_t)(strchr(strchr(start, '\n') + 1, '\n') + 1 - start);
}

static const char *find_metric(const char *report, const char *like) {
    for (; *report; report += metric_length(report))
        if (strncmp(report, like, description_length(like)) == 0) return report;
    return NULL;
}

static bool any_has_metric(const char *const *reports, size_t count, const char *like) {
    for (size_t i = 0; i < count; i++)
        if (find_metric(reports[i], like)) return true;
    return false;
}

void prometheus_merge(text *out, const char *const *reports, size_t count) {
    for (size_t first = 0; first < count; first++) {
        for (const char *m = reports[first]; *m; m += metric_length(m)) {
            if (any_has_metric(reports, first, m)) continue;
            size_t described = description_length(m);
            text_append(out, m, described);
            for (size_t i = first; i < count; i++) {
                const char *same = find_metric(reports[i], m);
                if (same) text_append(out, same + described, metric_length(same) - described);
            }
        }
    }
}
