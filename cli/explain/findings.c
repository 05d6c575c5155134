/* What each part of RSS means when it is large, and what to run next. */
#include "explain/explain.h"
#include "profile/profile.h"
#include "support/fail.h"
#include "target/bypass.h"
#include "text/format.h"
#include "tuning/caches.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    SECOND_FINDING_PERCENT = 25, /* of RSS: a part this large matters even beside a larger one */
    IDLE_MS = 2 * PERIOD_MS,     /* a process that works makes a slow call in every period */
};

typedef struct inquiry {
    const target *target;
    const survey *survey;
    const heap_census *census;
    char *subject; /* of the commands */
    bool is_sampling, is_idle;
} inquiry;

/* ---- Words ---- */

/* As a shell needs it typed. A name that is hard to quote gets a placeholder. */
static char *subject_of(const target *t) {
    if (!t->core) return string_from("%d", t->pid);
    const char *word = t->core->name;
    bool is_plain = *word != '-';
    for (const char *c = word; *c; c++)
        is_plain &= isalnum((unsigned char)*c) || strchr("_./-+", *c);
    if (is_plain) return string_from("%s", word);
    return strchr(word, '\'') || *word == '-' ? string_from("CORE") : string_from("'%s'", word);
}

/* Takes over `more`, which is a new string. */
static void say(finding *f, char *more) {
    char *joined = string_from("%s%s", f->meaning ? f->meaning : "", more);
    free(f->meaning);
    free(more);
    f->meaning = joined;
}

static void suggest(finding *f, char *command, const char *purpose) {
    f->next[f->next[0].command ? 1 : 0] = (struct next_step){command, purpose};
}

/* A group above the size classes has many sizes, so their mean stands for them. */
static char *describe_blocks(size_t count, size_t bytes, size_t number) {
    const char *blocks = count == 1 ? "block" : "blocks";
    if (number < SMALL_CLASSES)
        return string_from("%zu %s of %zu bytes", count, blocks, census_group_size(number));
    return string_from("%zu %s of about %s", count, blocks, readable_size(bytes / count).string);
}

char *describe_pinning(const heap_census *c) {
    const size_group *worst = c->groups;
    for (const size_group *g = c->groups; g < c->groups + SIZE_GROUPS; g++)
        if (g->pinned > worst->pinned) worst = g;
    if (!worst->pinned) return NULL;
    char *blocks =
        describe_blocks(worst->pinning_blocks, worst->pinning_bytes, (size_t)(worst - c->groups));
    char *words = string_from("%s (%s) %s %s", blocks, readable_size(worst->pinning_bytes).string,
                              worst->pinning_blocks == 1 ? "pins" : "pin",
                              readable_size(worst->pinned).string);
    free(blocks);
    return words;
}

static void suggest_map(finding *f, const inquiry *q, const char *purpose) {
    suggest(f, string_from("quarry map %s heap.svg", q->subject), purpose);
}

/* An idle process acts on a request only when it next has work. */
static const char *patience(const inquiry *q) {
    return q->is_idle ? "--wait 60 " : "";
}

/* ---- Quarry's parts ---- */

static void explain_live(finding *f, const inquiry *q) {
    const size_group *groups = q->census->groups, *most = groups;
    for (const size_group *g = groups; g < groups + SIZE_GROUPS; g++)
        if (g->resident > most->resident) most = g;
    say(f, string_from("is live: the program has not freed it. If it keeps growing, that is a leak "
                       "or a cache with no bound."));
    if (most->blocks) {
        char *blocks = describe_blocks(most->blocks, most->live, (size_t)(most - groups));
        say(f,
            string_from(" The most, %s, is in %s.", readable_size(most->resident).string, blocks));
        free(blocks);
    }
    if (q->is_sampling) {
        suggest(f, string_from("quarry profile --all %s heap.html", q->subject),
                "names the code that holds it");
        return;
    }
    if (!q->target->core)
        suggest(f, string_from("quarry profile %s%s heap.html", patience(q), q->subject),
                "names the code that adds to it");
    suggest(f, string_from("quarry run -o sample_interval=" STANDING_INTERVAL " -- PROGRAM"),
            "makes `profile --all` work");
}

static void explain_pinned(finding *f, const inquiry *q) {
    if (q->census->unreleased > q->survey->parts.bytes[PART_PINNED] / 2) {
        say(f,
            string_from("is free, but the kernel has not taken it back: it is locked, it is part "
                        "of huge pages, or `madvise` is off or forbidden."));
        suggest(f, string_from("quarry stats %s", q->subject), "shows madvise and huge_pages");
        return;
    }
    say(f, string_from("is pinned: it is free, but shares its pages with live blocks. This is "
                       "fragmentation, which a trim cannot undo."));
    char *pinning = describe_pinning(q->census);
    if (pinning) say(f, string_from(" %s.", pinning));
    free(pinning);
    if (q->is_sampling)
        suggest(f, string_from("quarry profile --all --pinned %s pinned.html", q->subject),
                "names the code that pins it");
    else if (!q->target->core)
        suggest(f, string_from("quarry profile --pinned %s%s pinned.html", patience(q), q->subject),
                "names code that pins more");
    suggest_map(f, q, "shows where the survivors lie");
}

static const char *why_spare(const inquiry *q) {
    const size_t *bytes = q->survey->parts.bytes;
    if (bytes[PART_CACHED] > bytes[PART_TRIMMABLE]) return "it waits in threads' caches, for reuse";
    if (excess(q->census->in_slabs, bytes[PART_PINNED]) > bytes[PART_TRIMMABLE] / 2)
        return "this is fragmentation, but the survivors are far enough apart to release the pages "
               "between them";
    if (setting(SETTING_TRIM_THRESHOLD) > bytes[PART_TRIMMABLE] / 2)
        return "Quarry keeps it because trim_threshold is high";
    return "Quarry keeps it as a reserve, for reuse";
}

/* Cached and trimmable memory have one cure. */
static void explain_spare(finding *f, const inquiry *q) {
    say(f, string_from("is free and can be trimmed: %s.", why_spare(q)));
    if (q->is_idle)
        say(f, string_from(" The process is idle, and without background_thread=on Quarry gives "
                           "memory back only during calls."));
    if (q->target->core)
        suggest_map(f, q, "shows where it lies");
    else
        suggest(f, string_from("quarry trim %s%s", patience(q), q->subject),
                "gives it back when the process next works");
}

static void explain_overhead(finding *f, const inquiry *q) {
    say(f,
        string_from("is Quarry's own records: slabs' headers, the page map, each thread's cache, "
                    "and any samples or guarded blocks' padding."));
    suggest(f, string_from("quarry stats %s", q->subject), "shows the threads and the settings");
}

static void explain_private_heaps(finding *f, const inquiry *q) {
    say(f, string_from("is in private heaps, which only the program can trim or destroy. %s of it "
                       "is live.",
                       readable_size(q->census->private_live).string));
    const private_heap *heap = q->census->largest_heap;
    char name[sizeof heap->name] = "";
    if (heap && target_read(q->target, heap->name, name, sizeof name - 1) && *name)
        say(f, string_from(" The heap \"%s\" has %s.", name,
                           readable_size(q->census->largest_heap_bytes).string));
    suggest_map(f, q, "draws them");
}

/* ---- What is not Quarry's ---- */

static void suggest_mappings(finding *f, const inquiry *q) {
    if (q->target->core)
        suggest(f, string_from("readelf -lW %s", q->subject), "lists the mappings");
    else
        suggest(f, string_from("pmap -x %s | sort -nk3 | tail", q->subject),
                "lists the largest mappings");
}

static void explain_anonymous(finding *f, const inquiry *q) {
    mappings list = mappings_read(q->target, NAMES_ONLY);
    runtime r = runtime_of(q->target, &list);
    char *cause = bypass_find(q->target);
    if (cause) {
        say(f, string_from("is not Quarry's, since Quarry is bypassed: %s.", cause));
    } else if (r.sentence) {
        say(f, string_from("is not Quarry's: it did not come from malloc. %s", r.sentence));
    } else {
        say(f,
            string_from("is not Quarry's: it did not come from malloc. It is in stacks, in static "
                        "variables, or in memory that the program maps itself."));
    }
    if (!cause && r.setting)
        suggest(f, string_from("%s quarry run -- PROGRAM", r.setting), "gives that to Quarry");
    else
        suggest_mappings(f, q);
    free(cause);
    mappings_free(&list);
}

/* A file has several mappings in a row. */
static void name_largest_file(finding *f, const inquiry *q) {
    mappings list = mappings_read(q->target, WITH_RESIDENT_BYTES);
    mapping largest = {0};
    for (size_t i = 0, sum = 0; i < list.count; i++) {
        mapping m = list.all[i];
        sum = m.resident + (i && strcmp(m.name, list.all[i - 1].name) == 0 ? sum : 0);
        m.resident = sum;
        if (mapping_is_file(&m) && sum > largest.resident) largest = m;
    }
    if (largest.resident)
        say(f, string_from(" The largest is %s, with %s.", largest.file_name,
                           readable_size(largest.resident).string));
    mappings_free(&list);
}

static void explain_files(finding *f, const inquiry *q) {
    say(f,
        string_from("is not Quarry's, but mapped files such as the program's code. The kernel can "
                    "drop those pages when memory is short."));
    name_largest_file(f, q);
    suggest_mappings(f, q);
}

static void explain_shared(finding *f, const inquiry *q) {
    say(f,
        string_from("is not Quarry's, but shared memory, which counts in the RSS of every process "
                    "that has touched it."));
    suggest_mappings(f, q);
}

/* ---- Choosing ---- */

static void note_activity(const cache *c, void *latest) {
    *(uint64_t *)latest = max_size(*(uint64_t *)latest, relaxed_load(&c->active_at));
}

static bool is_idle(const target *t) {
    if (t->core || setting(SETTING_BACKGROUND_THREAD)) return false;
    uint64_t latest = 0;
    registry_visit(note_activity, &latest);
    return excess(target_clock(t), latest) > IDLE_MS;
}

static finding finding_for(part p, size_t bytes, const inquiry *q) {
    finding f = {0};
    say(&f, string_from("%s (%zu%%) ", readable_size(bytes).string,
                        percent(bytes, breakdown_rss(&q->survey->parts))));
    if (p == PART_LIVE) explain_live(&f, q);
    if (p == PART_TRIMMABLE) explain_spare(&f, q);
    if (p == PART_PINNED) explain_pinned(&f, q);
    if (p == PART_OVERHEAD) explain_overhead(&f, q);
    if (p == PART_PRIVATE_HEAPS) explain_private_heaps(&f, q);
    if (p == PART_ANONYMOUS) explain_anonymous(&f, q);
    if (p == PART_FILES) explain_files(&f, q);
    if (p == PART_SHARED) explain_shared(&f, q);
    return f;
}

part largest_part(const breakdown *b) {
    part largest = 0;
    for (part p = 0; p < PARTS; p++)
        if (b->bytes[p] > b->bytes[largest]) largest = p;
    return largest;
}

static breakdown with_spare_joined(breakdown b) {
    b.bytes[PART_TRIMMABLE] += b.bytes[PART_CACHED];
    b.bytes[PART_CACHED] = 0;
    return b;
}

/* A bypass is always told, since it makes the other figures mean little. */
findings findings_of(const target *t, const survey *s) {
    inquiry q = {t, s, &s->census, subject_of(t), setting(SETTING_SAMPLING), is_idle(t)};
    breakdown left = with_spare_joined(s->parts);
    char *bypass = bypass_find(t);
    findings f = {0};
    for (; f.count < FINDINGS_MAX; f.count++) {
        part p = bypass && f.count == 0 ? PART_ANONYMOUS : largest_part(&left);
        if (f.count && percent(left.bytes[p], breakdown_rss(&s->parts)) < SECOND_FINDING_PERCENT)
            break;
        f.all[f.count] = finding_for(p, left.bytes[p], &q);
        left.bytes[p] = 0;
    }
    free(bypass);
    free(q.subject);
    return f;
}

void findings_free(findings *f) {
    for (finding *one = f->all; one < f->all + f->count; one++) {
        free(one->meaning);
        for (size_t i = 0; i < NEXT_STEPS_MAX; i++) free(one->next[i].command);
    }
}
