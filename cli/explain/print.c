/* An explanation for people and for programs. */
#include "explain/explain.h"
#include "inspect/label_text.h"
#include "support/fail.h"
#include "text/format.h"

#include <stdlib.h>
#include <string.h>

enum { LINE_WIDTH = 80 };

const part_name part_names[PARTS] = {
    [PART_LIVE] = {"live", "live", "held by the program"},
    [PART_CACHED] = {"cached", "cached", "freed, and waiting in caches"},
    [PART_TRIMMABLE] = {"trimmable", "trimmable", "free, and can go back to the system"},
    [PART_PINNED] = {"pinned", "pinned", "free, but in pages that live blocks keep"},
    [PART_OVERHEAD] = {"overhead", "overhead", "Quarry's own records"},
    [PART_PRIVATE_HEAPS] = {"private_heaps", "private heaps", "from quarry_heap_create"},
    [PART_ANONYMOUS] = {"anonymous", "anonymous", "stacks, variables, the program's own mappings"},
    [PART_FILES] = {"files", "files", "code, and other mapped files"},
    [PART_SHARED] = {"shared", "shared memory", "mapped by several processes"},
};

/* ---- Text ---- */

static void print_row(text *out, bool is_inner, const char *name, size_t bytes, size_t rss,
                      const char *meaning) {
    text_print(out, is_inner ? "    %-13s" : "  %-15s", name);
    text_print(out, " %10s %3zu%%  %s\n", readable_size(bytes).string, percent(bytes, rss),
               meaning);
}

static void print_table(text *out, const breakdown *b) {
    size_t rss = breakdown_rss(b);
    for (part p = 0; p < PARTS; p++) {
        bool is_inner = p >= QUARRYS_PARTS;
        if (p == QUARRYS_PARTS)
            print_row(out, false, "other", breakdown_other(b), rss, "not Quarry's:");
        if (!is_inner || b->bytes[p])
            print_row(out, is_inner, part_names[p].words, b->bytes[p], rss, part_names[p].meaning);
    }
}

/* A size stays on one line with its unit. */
static size_t word_length(const char *words) {
    size_t length = strcspn(words, " ");
    bool has_unit = words[length] && words[length + 1] && strncmp(words + length + 2, "iB", 2) == 0;
    return has_unit ? length + 1 + strcspn(words + length + 1, " ") : length;
}

static void print_paragraph(text *out, const char *words) {
    for (size_t column = 0, length; *words; words += length + strspn(words + length, " ")) {
        length = word_length(words);
        bool fits = column + 1 + length <= LINE_WIDTH;
        if (column) text_print(out, fits ? " " : "\n");
        column = length + (column && fits ? column + 1 : 0);
        char *word = string_from("%.*s", (int)length, words);
        print_escaped(out, word, MARKUP_NONE);
        free(word);
    }
    text_print(out, "\n");
}

static void print_step(text *out, const char *label, struct next_step step) {
    if (!step.command) return;
    size_t width = strlen(label) + strlen(step.command) + strlen("  # ") + strlen(step.purpose);
    text_print(out, "%s", label);
    print_escaped(out, step.command, MARKUP_NONE);
    text_print(out, "%s  # %s\n", width > LINE_WIDTH ? "\n    " : "", step.purpose);
}

/* Only the first has room on the screen for a second step. */
void explain_print_findings(text *out, const findings *f) {
    for (size_t i = 0; i < f->count; i++) {
        text_print(out, "\n");
        print_paragraph(out, f->all[i].meaning);
        print_step(out, "Next: ", f->all[i].next[0]);
        if (i == 0) print_step(out, "  or: ", f->all[i].next[1]);
    }
}

/* These explain a gap between this report and the statistics, so they appear once that shows. */
static void print_absent(text *out, const target *t, const survey *s) {
    size_t swapped = target_status(t, "VmSwap") * KIB;
    if (s->census.absent > s->parts.bytes[PART_LIVE] / 10 && s->census.absent >= MIB)
        text_print(out, "Another %s of live blocks %s.\n", readable_size(s->census.absent).string,
                   t->core   ? "was never touched, or holds only zeros"
                   : swapped ? "is in swap, or was never touched"
                             : "was never touched, and takes no memory");
    if (swapped) text_print(out, "The process has %s in swap.\n", readable_size(swapped).string);
}

void explain_print_text(text *out, const target *t, const survey *s, const findings *f) {
    print_escaped(out, t->program, MARKUP_NONE);
    text_print(out,
               t->core ? " (pid %d) had %s in use, as far as its core file shows\n"
                       : " (pid %d) has %s resident\n",
               t->pid, readable_size(breakdown_rss(&s->parts)).string);
    print_table(out, &s->parts);
    print_absent(out, t, s);
    label_print_table(out);
    explain_print_findings(out, f);
}

/* ---- JSON ---- */

void explain_print_json_parts(text *out, const breakdown *b) {
    text_print(out, "\"rss\":%zu", breakdown_rss(b));
    for (part p = 0; p < QUARRYS_PARTS; p++)
        text_print(out, ",\"%s\":%zu", part_names[p].key, b->bytes[p]);
    text_print(out, ",\"other\":%zu", breakdown_other(b));
}

void explain_print_json_findings(text *out, const findings *f) {
    text_print(out, "\"summary\":\"");
    for (size_t i = 0; i < f->count; i++) {
        if (i) text_print(out, " ");
        print_escaped(out, f->all[i].meaning, MARKUP_JSON);
    }
    text_print(out, "\",\"next\":\"");
    print_escaped(out, f->all[0].next[0].command, MARKUP_JSON);
    text_print(out, "\"");
}

/* ---- Prometheus ---- */

void explain_print_metric(text *out, const char *name, const char *help, int pid,
                          const breakdown *b) {
    text_print(out, "# HELP quarry_%s %s\n# TYPE quarry_%s gauge\n", name, help, name);
    for (part p = 0; p <= QUARRYS_PARTS; p++)
        text_print(out, "quarry_%s{pid=\"%d\",part=\"%s\"} %zu\n", name, pid,
                   p < QUARRYS_PARTS ? part_names[p].key : "other",
                   p < QUARRYS_PARTS ? b->bytes[p] : breakdown_other(b));
}
