/* Statistics for people and for programs. */
#include "arena/arenas.h"
#include "inspect/label_text.h"
#include "inspect/stats.h"
#include "os/memory.h"
#include "settings/options.h"
#include "text/format.h"

const char *const os_call_names[OS_CALL_KINDS] = {
    [OS_BREAK] = "brk",
    [OS_MAP] = "mmap",
    [OS_UNMAP] = "munmap",
    [OS_REMAP] = "mremap",
    [OS_RELEASE] = "madvise_release",
    [OS_ADVISE] = "madvise_other",
    [OS_PEEK] = "futex_compare",
};

/* ---- Text ---- */

static void print_total(text *t, const char *name, size_t bytes, const char *meaning) {
    text_print(t, "  %-14s %10s %14zu  %s\n", name, readable_size(bytes).string, bytes, meaning);
}

static void print_totals(text *t, const quarry_stats *s) {
    print_total(t, "live", s->live, "held by the program");
    print_total(t, "cached", s->cached, "freed, and waiting in caches");
    print_total(t, "free resident", s->free_resident, "free, but not given back");
    print_total(t, "released", s->released, "free, with no memory behind it");
    print_total(t, "overhead", s->overhead, "Quarry's own records");
    print_total(t, "mapped", s->mapped, "all of the above");
    print_total(t, "peak", s->peak, "the most of mapped less released");
    text_print(t, "Direct mappings: %zu, with %s of the live bytes\n", s->direct_blocks,
               readable_size(s->direct_bytes).string);
    text_print(t, "Threads with a cache: %zu\n", s->threads);
    text_print(t, "Arena locks: %zu taken, %zu of them (%zu%%) after a wait\n",
               s->lock_acquisitions, s->lock_waits, percent(s->lock_waits, s->lock_acquisitions));
    if (s->limit_refusals) text_print(t, "Calls refused at the limit: %zu\n", s->limit_refusals);
    text_print(t, "System calls: %zu", s->system_calls);
    for (os_call call = 0; call < OS_CALL_KINDS; call++)
        if (os_call_count(call))
            text_print(t, ", %s %zu", os_call_names[call], os_call_count(call));
    text_print(t, "\n");
}

static void print_arena_table(text *t) {
    text_print(t, "%6s %8s %11s %14s %11s %11s %11s %9s\n", "arena", "threads", "in use",
               "free resident", "released", "mapped", "locks", "waits");
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        quarry_arena_stats a = stats_of_arena(arenas[n]).total;
        text_print(t, "%6d %8zu %11s %14s %11s %11s %11zu %9zu\n", (int)n - 1, a.threads,
                   readable_size(a.in_use).string, readable_size(a.free_resident).string,
                   readable_size(a.released).string, readable_size(a.mapped).string,
                   a.lock_acquisitions, a.lock_waits);
    }
}

static void print_class_table(text *t, size_t live) {
    quarry_class_stats rows[SLAB_CLASSES];
    stats_of_classes(rows);
    text_print(t, "%6s %8s %11s %14s %11s %11s %11s\n", "class", "slabs", "live", "live blocks",
               "cached", "free slots", "full");
    for (const quarry_class_stats *c = rows; c < rows + SLAB_CLASSES; c++) {
        if (c->slabs == 0) continue;
        size_t slots = c->live_blocks + c->cached_blocks + c->free_slots;
        text_print(t, "%6zu %8zu %11s %14zu %11zu %11zu %10zu%%\n", c->size, c->slabs,
                   readable_size(c->live_blocks * c->size).string, c->live_blocks, c->cached_blocks,
                   c->free_slots, percent(c->live_blocks, slots));
        live = excess(live, c->live_blocks * c->size);
    }
    text_print(t, "%6s %8s %11s\n", "other", "-", readable_size(live).string);
}

void stats_print_text(text *t, stats_heading heading) {
    quarry_stats total = stats_of_process().total;
    text_print(t, "Quarry %s statistics for ", heading.version);
    print_escaped(t, heading.program, MARKUP_NONE);
    text_print(t, " (pid %d)\n", heading.pid);
    print_totals(t, &total);
    print_arena_table(t);
    print_class_table(t, total.live);
    label_print_table(t);
    text_print(t, "Settings:");
    options_print_list(t);
}

/* ---- JSON: each member has the name of its field in <quarry.h> ---- */

static void print_json_totals(text *t, const quarry_stats *s) {
    text_print(t,
               "\"live\":%zu,\"cached\":%zu,\"free_resident\":%zu,\"released\":%zu,"
               "\"overhead\":%zu,\"mapped\":%zu,\"peak\":%zu,\"threads\":%zu,"
               "\"direct_blocks\":%zu,\"direct_bytes\":%zu,\"lock_acquisitions\":%zu,"
               "\"lock_waits\":%zu,\"system_calls\":{\"total\":%zu",
               s->live, s->cached, s->free_resident, s->released, s->overhead, s->mapped, s->peak,
               s->threads, s->direct_blocks, s->direct_bytes, s->lock_acquisitions, s->lock_waits,
               s->system_calls);
    for (os_call call = 0; call < OS_CALL_KINDS; call++)
        text_print(t, ",\"%s\":%zu", os_call_names[call], os_call_count(call));
    /* Version 1 of the format has this member, though Quarry does not make the call. */
    text_print(t, ",\"mincore\":0},\"limit_refusals\":%zu", s->limit_refusals);
}

static void print_json_arenas(text *t) {
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        quarry_arena_stats a = stats_of_arena(arenas[n]).total;
        text_print(t,
                   "%s{\"in_use\":%zu,\"free_resident\":%zu,\"released\":%zu,\"overhead\":%zu,"
                   "\"mapped\":%zu,\"threads\":%zu,\"lock_acquisitions\":%zu,\"lock_waits\":%zu}",
                   n > 1 ? "," : "", a.in_use, a.free_resident, a.released, a.overhead, a.mapped,
                   a.threads, a.lock_acquisitions, a.lock_waits);
    }
}

static void print_json_classes(text *t) {
    quarry_class_stats rows[SLAB_CLASSES];
    stats_of_classes(rows);
    const char *separator = "";
    for (const quarry_class_stats *c = rows; c < rows + SLAB_CLASSES; c++) {
        if (c->slabs == 0) continue;
        text_print(t,
                   "%s{\"size\":%zu,\"slabs\":%zu,\"live_blocks\":%zu,\"cached_blocks\":%zu,"
                   "\"free_slots\":%zu}",
                   separator, c->size, c->slabs, c->live_blocks, c->cached_blocks, c->free_slots);
        separator = ",";
    }
}

void stats_print_json(text *t, stats_heading heading) {
    quarry_stats total = stats_of_process().total;
    text_print(t, "{\"version\":\"%s\",\"program\":\"", heading.version);
    print_escaped(t, heading.program, MARKUP_JSON);
    text_print(t, "\",\"pid\":%d,", heading.pid);
    print_json_totals(t, &total);
    text_print(t, ",\"arenas\":[");
    print_json_arenas(t);
    text_print(t, "],\"classes\":[");
    print_json_classes(t);
    text_print(t, "],\"labels\":[");
    label_print_json(t);
    text_print(t, "],\"settings\":{");
    options_print_json(t);
    text_print(t, "}}\n");
}
