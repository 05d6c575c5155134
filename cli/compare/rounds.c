#include "compare/rounds.h"

#include "compare/clock.h"
#include "compare/preload.h"
#include "compare/progress.h"
#include "compare/run.h"
#include "support/fail.h"
#include "support/files.h"
#include "support/waiting.h"
#include "text/format.h"

#include <stdlib.h>

/* Unless the user chooses. A short program is noisier, and more rounds of it cost little. */
enum { LEAST_ROUNDS = 5, MOST_ROUNDS = 30, SECONDS_TO_FILL = 5 };

static size_t rounds_that_fit(double round_seconds) {
    size_t fitting = (size_t)(SECONDS_TO_FILL / round_seconds);
    return max_size(LEAST_ROUNDS, min_size(fitting, MOST_ROUNDS));
}

static void outcome_free(outcome o) {
    free(o.failure);
    free(o.output);
    free(o.objection.reason);
    free(o.objection.library);
}

/* The very first run has no allocator preloaded, so it shows whether the program brings one. */
static outcome run_first(comparison *c) {
    outcome o = run_once(c, &c->allocators[BASELINE]);
    if (!o.objection.library) return o;
    c->linked_allocator = string_from("%s", o.objection.library);
    string_set_add(&c->notes,
                   string_from("The program brings %s. Each row's malloc was put ahead of that.",
                               base_name(c->linked_allocator)));
    outcome_free(o);
    return run_once(c, &c->allocators[BASELINE]);
}

static _Noreturn void refuse_unserved(const char *reason) {
    progress_clear();
    text out = {.fd = STANDARD_ERROR};
    text_print(&out, "quarry: there is nothing to compare, since ");
    print_escaped(&out, reason, MARKUP_NONE);
    text_print(&out, "\n");
    text_flush(&out);
    finish(STATUS_FAILED);
}

static void record_outcome(const comparison *c, allocator *a, outcome o) {
    const char *objection = o.objection.reason;
    if (o.failure)
        allocator_add_failure(a, string_from("%s", o.failure), string_from("%s", o.output));
    else if (!objection)
        allocator_add_run(a, o.figures);
    else if (comparison_counted_runs(c) == 0)
        refuse_unserved(objection);
    else
        allocator_add_failure(a, string_from("%s", objection), NULL);
}

/* Each round starts one further along, so that no allocator always has the same place. */
static void run_round(comparison *c, size_t round) {
    for (size_t turn = 0; turn < c->count && !interruption; turn++) {
        allocator *a = &c->allocators[(round + turn) % c->count];
        progress_show_run(c, round, turn, a);
        outcome o = round + turn == 0 ? run_first(c) : run_once(c, a);
        if (!interruption) record_outcome(c, a, o);
        outcome_free(o);
    }
}

void rounds_run(comparison *c) {
    double start = seconds_now();
    run_round(c, 0);
    if (!c->rounds) c->rounds = rounds_that_fit(seconds_now() - start);
    for (size_t round = 1; round < c->rounds && comparison_counted_runs(c) && !interruption;
         round++)
        run_round(c, round);
    c->is_interrupted = interruption;
    progress_clear();
}
