#include "compare/run.h"

#include "compare/clock.h"
#include "compare/endings.h"
#include "compare/input.h"
#include "compare/preload.h"
#include "compare/progress.h"
#include "support/fail.h"
#include "support/waiting.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define IDLE_SHARE 0.02 /* of one CPU: more than timers take */

enum { LEFTOVER_IDLE_SECONDS = 2 };

/* ---- Watching ---- */

void run_fail(run *r, char *reason, char *output) {
    if (r->outcome.failure) {
        free(reason);
        free(output);
        return;
    }
    r->outcome.failure = reason;
    r->outcome.output = output;
}

bool run_watch(run *r, const job *awaited) {
    const job_record *record = r->job.record;
    if (interruption || job_await(awaited, tree_pause_milliseconds(&r->tree))) return false;
    if (job_await(&r->job, 0) || (record->has_ended && record->status != 0)) return false;
    tree_sample(&r->tree);
    return true;
}

bool run_watch_for(run *r, double seconds) {
    for (double end = seconds_now() + seconds; seconds_now() < end;)
        if (!run_watch(r, &r->job)) return false;
    return true;
}

bool run_watch_if_idle(run *r, double seconds, bool *was_idle) {
    double before = r->tree.cpu_seconds;
    bool goes_on = run_watch_for(r, seconds);
    *was_idle = r->tree.cpu_seconds - before < IDLE_SHARE * seconds;
    return goes_on;
}

/* What a program leaves behind may be its real work, or a helper that would stay for ever. */
static void await_program(run *r) {
    while (!r->job.record->has_ended)
        if (!run_watch(r, &r->job)) return;
    for (bool is_idle; run_watch_if_idle(r, LEFTOVER_IDLE_SECONDS, &is_idle);) {
        if (is_idle) {
            string_set_add(&r->comparison->notes,
                           string_from("The program left processes behind. They were stopped once "
                                       "idle for %d s, which is not in the wall time.",
                                       LEFTOVER_IDLE_SECONDS));
            return;
        }
        progress_show_wait("the program has ended, but processes that it started are still busy");
    }
}

/* ---- The outcome ---- */

/* A server that is told to stop may give any status, or get SIGPIPE since its logger went first. */
static void judge_ending(run *r, const job_record *record) {
    comparison *c = r->comparison;
    const char *who = c->load ? "the server" : "the program";
    if (!record->is_complete)
        run_fail(r, string_from("%s was killed by signal 9, with its process group", who), NULL);
    else if (c->load ? ending_is_crash(record->status) : record->status != 0)
        run_fail(r, ending_in_words(who, record->status, c->load ? " as it stopped" : ""), NULL);
    else if (record->crash)
        run_fail(r, ending_in_words("a process in the background", record->crash, ""), NULL);
    if (r->outcome.failure && !r->outcome.output) r->outcome.output = job_last_lines(record);

    if (record->has_survivors)
        string_set_add(&c->notes, string_from("Processes of another user could not be stopped."));
    else if (record->was_killed && !interruption)
        string_set_add(&c->notes, string_from("A process was still there %d s after SIGTERM, and "
                                              "was killed.",
                                              GRACE_SECONDS));
}

/* Both sources may fall short. The kernel forgets a child whose parent ignores SIGCHLD, and knows
 * the peak only of single processes. The samples miss what happens between them. */
static void take_figures(figures *f, const tree *t, const job_record *record, bool is_server) {
    if (!is_server) f->of[WALL_SECONDS] = record->wall_seconds;
    f->of[CPU_SECONDS] =
        record->cpu_seconds > t->cpu_seconds ? record->cpu_seconds : t->cpu_seconds;
    f->of[PEAK_BYTES] = (double)max_size(record->largest_peak, t->peak_bytes);
}

static void note_forgotten_children(comparison *c, const tree *t) {
    for (const sighting *s = t->sightings; s < t->sightings + t->count; s++)
        if (s->process.ignores_sigchld)
            string_set_add(&c->notes,
                           string_from("A process ignores SIGCHLD, so the CPU time of any brief "
                                       "children of it is missing."));
}

static _Noreturn void refuse_program(const char *program, int error) {
    progress_clear();
    text_warn("cannot run %s: %s", program, strerror(error));
    finish(error == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN);
}

outcome run_once(comparison *c, const allocator *a) {
    preload_allocator(a, c->linked_allocator);
    witness_log log = witness_log_open();
    run r = {.comparison = c, .job = job_start(c->command, input_open())};
    r.tree.keeper = r.job.keeper;
    preload_reset();

    if (c->load)
        server_put_under_load(&r);
    else
        await_program(&r);
    job_record record = job_finish(&r.job);
    if (record.is_complete && !record.has_survivors) input_finish();

    judge_ending(&r, &record);
    take_figures(&r.outcome.figures, &r.tree, &record, c->load);
    note_forgotten_children(c, &r.tree);
    if (!interruption) r.outcome.objection = proof_examine(c, a, &log, &r.tree, &record);
    witness_log_close(&log);
    tree_forget(&r.tree);
    if (record.exec_error) refuse_program(c->command[0], record.exec_error);
    return r.outcome;
}
