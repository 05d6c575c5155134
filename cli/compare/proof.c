/* A testimony covers one exec, and the forks of that process. A process that was seen, and that no
 * testimony covers, was out of the reach of LD_PRELOAD. */
#include "compare/proof.h"

#include "compare/preload.h"
#include "support/fail.h"
#include "support/files.h"
#include "target/own_allocator.h"

#include <stdlib.h>
#include <string.h>

#define LEAST_CPU_SECONDS 0.001   /* what it takes to start a program, seen or not */
#define WRAPPERS_CPU_SECONDS 0.01 /* less than this may be only a script around the program */

typedef struct tally {
    comparison *comparison;
    const allocator *allocator;
    double served, unserved; /* CPU time */
    double heaviest;         /* that of the process that `objection` is about */
    objection objection;
} tally;

/* ---- Weighing ---- */

static double at_least_a_start(double cpu_seconds) {
    return cpu_seconds > LEAST_CPU_SECONDS ? cpu_seconds : LEAST_CPU_SECONDS;
}

static void object(tally *t, double weight, char *reason, const char *library) {
    t->unserved += weight;
    if (weight <= t->heaviest) {
        free(reason);
        return;
    }
    free(t->objection.reason);
    free(t->objection.library);
    t->heaviest = weight;
    t->objection = (objection){reason, library ? string_from("%s", library) : NULL};
}

static void weigh_unreached(tally *t, const char *name, double cpu_seconds, const char *doubt) {
    object(t, at_least_a_start(cpu_seconds),
           string_from("%s did not load the allocator: it is statically linked or setuid, or was "
                       "started without LD_PRELOAD%s",
                       name, doubt),
           NULL);
}

/* A program may call a built-in allocator by name for some blocks, and malloc for the rest. */
static void note_served(comparison *c, const char *program) {
    const char *name = base_name(program);
    if (!string_set_add(&c->served, string_from("%s", name))) return;
    const char *own = own_allocator_in(program);
    if (own)
        string_set_add(&c->notes, string_from("%s has %s. What it takes from that is the same in "
                                              "every row.",
                                              name, own));
}

static bool is_expected(const allocator *a, const char *library) {
    return library_is_libc(a->library) ? library_is_libc(library)
                                       : strcmp(a->library, library) == 0;
}

static void weigh_testimony(tally *t, const testimony *said, double weight) {
    const char *name = base_name(said->program), *library = said->library;
    if (is_expected(t->allocator, library)) {
        t->served += weight;
        note_served(t->comparison, said->program);
    } else if (*library) {
        object(t, weight, string_from("%s took its malloc from %s", name, library), library);
    } else {
        object(t, weight, string_from("%s has a malloc of its own", name), NULL);
    }
}

/* ---- Matching testimonies to processes ---- */

static bool covers(const testimony *said, const process_stat *seen) {
    return seen->image ? seen->image == said->process.image : seen->pid == said->process.pid;
}

/* Returns the CPU time of the sightings that it is the first to cover, and marks them. */
static double claim_sightings(const testimony *said, const tree *seen, bool *is_covered) {
    double cpu_seconds = 0;
    for (size_t i = 0; i < seen->count; i++) {
        if (is_covered[i] || !covers(said, &seen->sightings[i].process)) continue;
        is_covered[i] = true;
        cpu_seconds += seen->sightings[i].cpu_seconds;
    }
    return cpu_seconds;
}

static bool was_seen_named(const tree *seen, int pid, const char *name) {
    for (size_t i = 0; i < seen->count; i++)
        if (seen->sightings[i].process.pid == pid && !strcmp(seen->sightings[i].process.name, name))
            return true;
    return false;
}

/* The first process may be a wrapper that becomes the real program, which ends before it is seen.
 * Then only its last name shows that it is no longer the program that testified last. A process may
 * also rename itself, so this is believed only of a run in which little else has happened. */
static bool was_replaced_unseen(const tally *t, const testimony *last, const tree *seen,
                                const job_record *r) {
    return *r->last_name && strcmp(last->process.name, r->last_name) != 0 &&
           !was_seen_named(seen, r->pid, r->last_name) && t->served < WRAPPERS_CPU_SECONDS;
}

/* The first process counts once, as the last program that it became. */
static void weigh_testimonies(tally *t, witness_log *log, const tree *seen, const job_record *r,
                              bool *is_covered) {
    testimony said, last_of_first = {0};
    double cpu_of_first = 0;
    while (witness_log_read(log, &said)) {
        double cpu_seconds = claim_sightings(&said, seen, is_covered);
        if (said.process.pid == r->pid) {
            last_of_first = said;
            cpu_of_first += cpu_seconds;
        } else {
            weigh_testimony(t, &said, at_least_a_start(cpu_seconds));
        }
    }
    if (*last_of_first.program) weigh_testimony(t, &last_of_first, at_least_a_start(cpu_of_first));
    if (was_replaced_unseen(t, &last_of_first, seen, r))
        weigh_unreached(t, r->last_name, 0,
                        ", unless it is a very short program that renames itself");
}

static void weigh_all(tally *t, witness_log *log, const tree *seen, const job_record *r) {
    bool *is_covered = calloc(seen->count + 1, sizeof *is_covered);
    if (!is_covered) fail("out of memory");
    weigh_testimonies(t, log, seen, r, is_covered);
    for (size_t i = 0; i < seen->count; i++) {
        const sighting *s = &seen->sightings[i];
        bool is_unknown = s->process.is_mere_fork && !s->process.image;
        bool is_starting = s->process.is_mere_fork && s->process.pid == r->pid;
        if (!is_covered[i] && !is_unknown && !is_starting)
            weigh_unreached(t, s->process.name, s->cpu_seconds, "");
    }
    free(is_covered);
}

objection proof_examine(comparison *c, const allocator *a, witness_log *log, const tree *t,
                        const job_record *r) {
    tally all = {.comparison = c, .allocator = a};
    weigh_all(&all, log, t, r);
    objection o = all.objection;
    if (all.served <= all.unserved || (o.reason && all.served < WRAPPERS_CPU_SECONDS)) {
        if (!o.reason) o.reason = string_from("no process was seen to load the allocator");
        return o;
    }
    if (o.reason) string_set_add(&c->notes, string_from("Not all was served: %s.", o.reason));
    free(o.reason);
    free(o.library);
    return (objection){0};
}
