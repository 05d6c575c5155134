/* A run with --load. The load is a job of its own, on the usual allocator, and is not measured but
 * for its wall time. */
#include "compare/run.h"

#include "compare/clock.h"
#include "compare/endings.h"
#include "compare/input.h"
#include "compare/progress.h"
#include "support/fail.h"
#include "support/waiting.h"

#include <stdlib.h>

enum {
    LISTEN_SECONDS = 30, /* then the load is tried anyway: not every server has a socket */
    LISTEN_SECONDS_IF_NEVER = 1,
    SETTLE_STEPS = 30, /* a server may go on starting after it listens */
    REST_SECONDS = 3,  /* from the end of the load until the memory that is left is noted */
};

#define SETTLE_STEP_SECONDS 0.1

/* Returns false if the wait is over. */
static bool await_listening(run *r, bool *is_listening) {
    int patience = r->comparison->never_listens ? LISTEN_SECONDS_IF_NEVER : LISTEN_SECONDS;
    char *reason = string_from("waiting up to %d s for the server to listen", patience);
    progress_show_wait(reason);
    free(reason);
    for (double end = seconds_now() + patience; !*is_listening && seconds_now() < end;) {
        if (!run_watch(r, &r->job)) return false;
        *is_listening = tree_is_listening(&r->tree);
    }
    bool is_idle = false;
    for (int step = 0; step < SETTLE_STEPS && !is_idle; step++)
        if (!run_watch_if_idle(r, SETTLE_STEP_SECONDS, &is_idle)) return false;
    return true;
}

/* A daemon's first process exits with status 0 as it starts. */
static bool is_serving(const run *r) {
    const job_record *record = r->job.record;
    return !job_await(&r->job, 0) && !(record->has_ended && record->status != 0);
}

static void fail_for_server(run *r, const char *when) {
    const job_record *record = r->job.record;
    if (!record->has_ended) return; /* its keeper was killed, which is reported as such */
    int status = record->status ? record->status : record->crash;
    run_fail(r, ending_in_words("the server", status, when), NULL);
}

static void fail_for_load(run *r, const job_record *load, bool was_listening) {
    const char *when = was_listening ? "" : ", and the server had not been seen to listen";
    int status = load->has_ended ? load->status : SIGKILL;
    run_fail(r, ending_in_words("the load", status, when), job_last_lines(load));
}

static job_record run_load(run *r) {
    progress_show_wait("running the load");
    char *command[] = {"/bin/sh", "-c", (char *)r->comparison->load, NULL};
    job load = job_start(command, input_none());
    while (!load.record->has_ended && run_watch(r, &load)) {
    }
    return job_finish(&load);
}

void server_put_under_load(run *r) {
    bool is_listening = false;
    if (!await_listening(r, &is_listening)) {
        if (!interruption) fail_for_server(r, " before the load");
        return;
    }
    job_record load = run_load(r);
    r->outcome.figures.of[WALL_SECONDS] = load.wall_seconds;

    /* A load may see its server die before the keeper does. */
    bool has_load_failed = load.status != 0 || !load.is_complete;
    if (has_load_failed) run_watch_for(r, SETTLE_STEP_SECONDS);
    if (interruption) return;
    if (!is_serving(r)) {
        fail_for_server(r, " under the load");
    } else if (has_load_failed) {
        fail_for_load(r, &load, is_listening);
    } else {
        r->comparison->never_listens = !is_listening;
        if (load.was_stopped)
            string_set_add(&r->comparison->notes,
                           string_from("The load left processes behind, which were stopped. If "
                                       "they are part of it, end its command with `wait`."));
        progress_show_wait("waiting to see what memory is left");
        if (!run_watch_for(r, REST_SECONDS) && !interruption) fail_for_server(r, " after the load");
        r->outcome.figures.of[LEFT_BYTES] = (double)r->tree.bytes;
    }
}
