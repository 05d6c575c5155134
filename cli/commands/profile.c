/* `quarry profile`. This program writes the file, so the target opens nothing. */
#include "commands/commands.h"
#include "profile/output.h"
#include "support/fail.h"
#include "support/waiting.h"
#include "target/bypass.h"
#include "target/requests.h"
#include "text/format.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    TICK_MS = 50,
    LOG_EVERY_MS = 5000,
    REST_PER_COPY = 4, /* times as long as it took, so that copying takes a fifth of a core */
};

typedef struct session {
    const invocation *call;
    size_t interval; /* that was asked for, or zero */
    target target;
    size_t first_serial;
    profile profile;    /* the latest copy of the samples */
    uint64_t copied_at; /* when that was last known to be current */
    uint64_t next_copy;
    sample_tables copied_from;
    _Atomic bool is_over, has_gap;
} session;

static sample_tables read_tables(const target *t) {
    sample_tables tables;
    if (!profile_read_tables(t, &tables)) target_lost(t);
    return tables;
}

/* Protobuf and flame graphs have both measures. */
static bool collect_for_file(session *s) {
    bool with_pinned = s->call->by_pinned || profile_needs_names(s->call->operands[0]);
    return profile_collect(&s->profile, &s->target, s->first_serial, with_pinned);
}

/* ---- Sampling for a while ---- */

/* On a terminal the cursor goes back, so that whatever comes next takes the line's place. */
static void show_progress(size_t elapsed, size_t length, size_t samples, bool on_terminal) {
    text out = {.fd = STANDARD_ERROR};
    text_print(&out, "quarry: %zu of %zu s, %zu samples%s", elapsed / 1000, (length + 999) / 1000,
               samples, on_terminal ? "\033[K\r" : "\n");
    text_flush(&out);
}

/* The samples die with the target, so keep a copy. Returns false if it can no longer be read. */
static bool keep_copy(session *s) {
    sample_tables now;
    if (!profile_read_tables(&s->target, &now)) return false;
    uint64_t start = milliseconds_now();
    bool is_current = now.next_serial == s->copied_from.next_serial &&
                      now.samples.count == s->copied_from.samples.count;
    if (is_current && !s->call->by_pinned) s->copied_at = start;
    if (s->copied_at == start || start < s->next_copy) return true;

    if (profile_collect(&s->profile, &s->target, s->first_serial, s->call->by_pinned)) {
        s->copied_from = now;
        s->copied_at = start;
    }
    s->next_copy = start + (1 + REST_PER_COPY) * (milliseconds_now() - start);
    return true;
}

/* It has a thread of its own, since one copy of a large heap may take longer than a lease. */
static void *renew_lease(void *context) {
    session *s = context;
    while (!s->is_over) {
        if (!sampling_renew(&s->target)) s->has_gap = true;
        sleep_milliseconds(TICK_MS);
    }
    return NULL;
}

/* An interruption ends the wait early, and so does the end of the target. */
static void sample_for(session *s, uint64_t length) {
    bool on_terminal = isatty(STANDARD_ERROR);
    pthread_t renewer;
    int error = pthread_create(&renewer, NULL, renew_lease, s);
    if (error) fail("cannot start a thread: %s", strerror(error));

    uint64_t start = milliseconds_now(), next_shown = 0;
    for (uint64_t elapsed; !interruption && (elapsed = milliseconds_now() - start) < length;) {
        if (elapsed >= next_shown) {
            show_progress(elapsed, length, s->profile.samples, on_terminal);
            next_shown = elapsed + (on_terminal ? 0 : LOG_EVERY_MS);
        }
        sleep_milliseconds((unsigned)min_size(TICK_MS, length - elapsed));
        if (!keep_copy(s)) break;
    }
    s->is_over = true;
    pthread_join(renewer, NULL);
    if (s->has_gap) text_warn("this command was held up, so the profile may have a gap");
}

static size_t parse_interval(const char *typed) {
    size_t bytes;
    if (!option_parse(&options[SETTING_SAMPLE_INTERVAL], word_of(typed), 0, &bytes) || !bytes)
        fail("--interval: \"%s\" is not a size from 1 to 1T, such as 16K", typed);
    return bytes;
}

static size_t interval_for(const session *s) {
    if (s->interval) return s->interval;
    return setting(SETTING_PROFILE_MEAN) ? setting(SETTING_PROFILE_MEAN)
                                         : options[SETTING_SAMPLE_INTERVAL].usual;
}

static void collect_new_blocks(session *s) {
    const target *t = &s->target;
    if (s->call->by_pinned && setting(SETTING_SAMPLING))
        text_warn("this profiles only new blocks; add --all for those that %s has sampled already",
                  t->label);
    s->copied_from = read_tables(t);
    s->first_serial = s->copied_from.next_serial;
    sampling_begin(t, interval_for(s), s->call->patience);
    sample_for(s, (uint64_t)(s->call->seconds * 1000));

    if (!collect_for_file(s)) {
        if (!target_has_ended(t) || s->profile.samples == 0) target_lost(t);
        text_warn("%s has %s; these are its samples of at most %zu ms before", t->label,
                  target_status(t, "VmSize") ? "started another program" : "exited",
                  (size_t)(milliseconds_now() - s->copied_at));
    }
    if (!sampling_end(t))
        text_warn("process %d is idle, and stops sampling when it next allocates", t->pid);
}

/* ---- Everything at once ---- */

static void collect_all_blocks(session *s) {
    const target *t = &s->target;
    if (!collect_for_file(s)) target_lost(t);
    if (setting(SETTING_SAMPLING)) return;
    if (s->profile.samples == 0)
        fail("%s has not been sampling, so --all has nothing to write; start it with `quarry run "
             "-o sample_interval=" STANDING_INTERVAL "`%s",
             t->label, t->core ? "" : ", or leave out --all to profile its new blocks");
    text_warn("%s has stopped sampling, so these are only the blocks from when it did", t->label);
}

/* ---- Reporting ---- */

static bool has_call_stacks(const profile *p) {
    for (size_t i = 0; i < p->count; i++)
        if (p->entries[i].stack.depth > 1) return true;
    return false;
}

static void report_pinned(const profile *p) {
    size_t found = rounded(profile_bytes(p, MEASURE_PINNED));
    text_warn("they account for about %s of the %s that is pinned%s", readable_size(found).string,
              readable_size(p->heap_pinned).string,
              found < p->heap_pinned / 2
                  ? "; what pins the rest is older than the sampling, or too rare for its interval"
                  : "");
}

static void report(const invocation *call, const profile *p) {
    text_warn("wrote %s: %zu samples are still live, one for each %s on average", call->operands[0],
              p->samples, readable_size(p->mean).string);
    if (p->samples == 0)
        text_warn("the process kept too little to be sampled; try %s",
                  call->wants_all ? "a smaller sample_interval"
                                  : "a longer --seconds or a smaller --interval");
    else if (!has_call_stacks(p))
        text_warn("call stacks have one frame; if the process has no unwinder, "
                  "link it with -static-libgcc -Wl,-u,_Unwind_Backtrace");
    if (call->by_pinned) report_pinned(p);
}

static bool is_standard_output(const char *name) {
    struct stat file, output;
    return stat(name, &file) == 0 && fstat(STDOUT_FILENO, &output) == 0 &&
           file.st_dev == output.st_dev && file.st_ino == output.st_ino;
}

/* Naming takes a while, so it comes before an earlier file is emptied. */
static void deliver(const invocation *call, const profile *p, binary_search search) {
    const char *name = call->operands[0];
    measure shown = call->by_pinned ? MEASURE_PINNED : MEASURE_LIVE;
    code_map code = code_map_of(p);
    code_map_add_names(&code, search);
    profile_save(name, p, &code, shown);
    report(call, p);

    text out = {.fd = is_standard_output(name) ? STANDARD_ERROR : STDOUT_FILENO};
    profile_print_holders(&out, p, &code, shown);
    text_flush(&out);
    code_map_free(&code);
}

void command_profile(const invocation *call) {
    profile_check_name(call->operands[0]);
    session s = {.call = call, .interval = call->interval ? parse_interval(call->interval) : 0};
    s.target = call->wants_all ? target_open(call->subject) : target_open_running(call->subject);
    target_check_output(&s.target, call->operands[0]);
    profile_check_output(call->operands[0]);
    if (!mirror_refresh(&s.target)) target_lost(&s.target);
    bypass_warn(&s.target);
    binary_search search = s.target.core ? (binary_search){0} : binary_search_in(&s.target);
    if (call->wants_all)
        collect_all_blocks(&s);
    else
        collect_new_blocks(&s);
    deliver(call, &s.profile, search);
    profile_free(&s.profile);
    free(search.root);
    free(search.program);
    finish_if_interrupted();
}
