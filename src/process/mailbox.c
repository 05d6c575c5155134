/* Everything here runs inside some call of the program's, perhaps in a sandbox. So unlike
 * options_apply it starts no thread and loads no library. It makes a new kind of system call only
 * for the settings that the command refuses under a seccomp filter. */
#include "process/mailbox.h"

#include "guard/guard.h"
#include "inspect/reports.h"
#include "inspect/stats.h"
#include "os/clock.h"
#include "process/directory.h"
#include "process/stalls.h"
#include "tcache/housekeeping.h"

/* ---- Settings ---- */

static void follow_settings_in_call(void) {
    size_t mean = setting(SETTING_PROFILE_MEAN);
    if (mean) samples_set_mean(mean);
    housekeeping_follow_settings();
}

static void set_for_command(setting_id id, size_t value) {
    if (options[id].type == OPTION_PATH && value) {
        bool locked = lock_enter(&options_lock); /* a fork may be waiting for this thread */
        file_patterns[id - SETTING_REPORT_FILE] = *process_directory.file_for_request;
        if (locked) lock_release(&options_lock);
    }
    option_choose(id, value);
    if (id == SETTING_GUARD || id == SETTING_GUARD_INTERVAL) guard_follow_settings_in_call();
    follow_settings_in_call();
    if (id >= SETTING_STATS && id <= SETTING_PROFILE && value) reports_follow_settings();
}

/* Zero if there is no lease. One that runs much too long was worked out from another clock. */
static size_t leased_mean(const mailbox *m, uint64_t now) {
    uint64_t until = relaxed_load(&m->sample_until);
    return now < until && until - now <= 2 * SAMPLING_LEASE_MS ? relaxed_load(&m->sample_mean) : 0;
}

static void follow_lease(mailbox *m) {
    size_t wanted = leased_mean(m, clock_milliseconds());
    if (wanted == relaxed_load(&m->is_sampling)) return;
    if (wanted) relaxed_store(&m->is_sampling, wanted); /* first, in case another thread forks */
    options_force_sampling(wanted);
    follow_settings_in_call();
    relaxed_store(&m->is_sampling, wanted);
}

/* ---- Requests ---- */

static size_t bytes_held(void) {
    quarry_stats s = stats_of_process().total;
    return s.mapped - s.released;
}

static void trim_for_command(mailbox *m) {
    size_t before = bytes_held();
    housekeeping_trim(0);
    relaxed_store(&m->bytes_released, excess(before, bytes_held()));
}

static bool has_request(const mailbox *m, uint64_t now) {
    uint64_t seal = atomic_load(&m->seal);
    return seal && seal != relaxed_load(&m->taken) && now < m->request.expires_at;
}

static void take_request(mailbox *m) {
    if (!has_request(m, clock_milliseconds())) return;
    mailbox_request r = m->request;
    uint64_t seal = mailbox_seal(r);
    if (seal != atomic_load(&m->seal)) return;

    atomic_store(&m->taken, seal);
    bool stands = atomic_load(&m->seal) == seal && r.id < OPTION_ROWS;
    if (stands && r.kind == REQUEST_TRIM) trim_for_command(m);
    if (stands && r.kind == REQUEST_SET) set_for_command((setting_id)r.id, r.value);
    atomic_store(stands ? &m->done : &m->dropped, seal);
}

static COLD void serve_if_asked(mailbox *m) {
    uint64_t now = clock_milliseconds();
    if (!has_request(m, now) && leased_mean(m, now) == relaxed_load(&m->is_sampling)) return;
    if (atomic_exchange(&m->is_serving, true)) return;
    if (stalls_are_absent()) {
        unwinder_start_if_linked();
        follow_lease(m);
        take_request(m);
    }
    atomic_store(&m->is_serving, false);
}

void mailbox_serve(void) {
    mailbox *m = &process_directory.mailbox;
    if (relaxed_load(&m->seal) || relaxed_load(&m->sample_until) || relaxed_load(&m->is_sampling))
        serve_if_asked(m);
}

/* Sampling stops at the child's first housekeeping. It writes only if it must, to spare a page. */
void mailbox_restart_in_child(void) {
    mailbox *m = &process_directory.mailbox;
    if (relaxed_load(&m->seal)) relaxed_store(&m->seal, 0);
    if (relaxed_load(&m->sample_until)) relaxed_store(&m->sample_until, 0);
    if (relaxed_load(&m->is_serving)) relaxed_store(&m->is_serving, false);
}
