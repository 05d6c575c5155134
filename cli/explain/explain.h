/* Saying where a target's memory is, and what that means. */
#pragma once

#include "inspect/picture.h"
#include "target/breakdown.h"

/* ---- findings.c ---- */

enum { NEXT_STEPS_MAX = 2, FINDINGS_MAX = 2 };

/* What one part of RSS means. The strings are new; a step that is not there is NULL. */
typedef struct finding {
    char *meaning;
    struct next_step {
        char *command;
        const char *purpose;
    } next[NEXT_STEPS_MAX];
} finding;

typedef struct findings {
    finding all[FINDINGS_MAX];
    size_t count;
} findings;

/* For the largest part, and for another that is nearly as large. It reads the mirror. */
findings findings_of(const target *t, const survey *s);
void findings_free(findings *f);

part largest_part(const breakdown *b);

/* Such as "8300 blocks of 48 bytes (389.1 KiB) pin 31.0 MiB", for the size that pins the most; or
 * NULL if nothing is pinned. A new string. */
char *describe_pinning(const heap_census *c);

/* ---- runtimes.c ---- */

/* A sentence on the memory that the target's language runtime keeps apart from malloc, or NULL if
 * it has none that is known. `setting` is a variable that makes it use malloc, or NULL. */
typedef struct runtime {
    const char *sentence, *setting;
} runtime;

runtime runtime_of(const target *t, const mappings *list);

/* ---- draw.c ---- */

/* Walks the heap again. Free the result with picture_destroy. */
picture *explain_draw(const target *t, const survey *s);

/* ---- print.c ---- */

typedef struct part_name {
    const char *key; /* in JSON and in Prometheus's labels */
    const char *words, *meaning;
} part_name;

extern const part_name part_names[PARTS];

void explain_print_text(text *out, const target *t, const survey *s, const findings *f);

/* These print members, with no braces around them. */
void explain_print_json_parts(text *out, const breakdown *b);
void explain_print_json_findings(text *out, const findings *f);

void explain_print_findings(text *out, const findings *f);

/* One metric, with a sample for each part. */
void explain_print_metric(text *out, const char *name, const char *help, int pid,
                          const breakdown *b);
