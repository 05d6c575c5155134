#include "target/requests.h"

#include "support/fail.h"
#include "support/waiting.h"
#include "target/bypass.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>

enum {
    POLL_MS = 10,
    WORK_MS = 60 * 1000, /* for a request that was taken: a trim of a huge heap takes seconds */
    STOP_MS = 3 * PERIOD_MS,
};

/* Commands agree among themselves by locking bytes of the file /proc/PID/mem. The target knows
 * nothing of that, and the kernel releases the locks of a command that is killed. */
typedef enum turn { TURN_TO_REQUEST, TURN_TO_SAMPLE } turn;

static bool try_turn(const target *t, turn byte, short how) {
    struct flock range = {.l_type = how, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    return fcntl(t->memory, F_SETLK, &range) == 0 || (errno != EAGAIN && errno != EACCES);
}

static uint64_t deadline_after(const target *t, double seconds) {
    return target_clock(t) + (uint64_t)(seconds * 1000);
}

/* Sleeps a moment, or returns false if it is time to give up. */
static bool keep_waiting(const target *t, uint64_t deadline) {
    if (interruption || target_clock(t) >= deadline) return false;
    sleep_milliseconds(POLL_MS);
    return true;
}

static void await_turn(const target *t, turn byte, short how, double patience) {
    uint64_t deadline = deadline_after(t, patience);
    while (!try_turn(t, byte, how)) {
        if (keep_waiting(t, deadline)) continue;
        finish_if_interrupted();
        fail("another command is still waiting for process %d, which may be too idle to act",
             t->pid);
    }
}

static mailbox read_mailbox(const target *t) {
    mailbox m;
    if (!target_read(t, &t->address->mailbox, &m, sizeof m)) target_lost(t);
    return m;
}

static uint64_t read_word(const target *t, const _Atomic uint64_t *address) {
    uint64_t value;
    if (!target_read(t, (const void *)address, &value, sizeof value)) target_lost(t);
    return value;
}

static void write_to_target(const target *t, void *address, const void *bytes, size_t size) {
    if (!target_write(t, address, bytes, size)) target_lost(t);
    atomic_thread_fence(memory_order_seq_cst);
}

static void write_word(const target *t, _Atomic uint64_t *address, uint64_t value) {
    write_to_target(t, (void *)address, &value, sizeof value);
}

static _Noreturn void give_up(const target *t) {
    finish_if_interrupted();
    if (target_is_stopped(t))
        fail("process %d is stopped and cannot act, so the request is withdrawn; `quarry stats` "
             "still works",
             t->pid);
    char *cause = bypass_find(t);
    if (cause) fail("process %d bypasses Quarry, so it cannot act: %s", t->pid, cause);
    fail("process %d is too idle to act, so the request is withdrawn. It acts when it allocates: "
         "give it work, or use a longer --wait; `quarry stats` still works",
         t->pid);
}

/* ---- Requests ---- */

/* The last command may have been killed, and left a request that is waiting or being served. */
static void clear_mailbox(const target *t, uint64_t deadline) {
    write_word(t, &t->address->mailbox.seal, 0);
    while (read_word(t, &t->address->mailbox.is_serving))
        if (!keep_waiting(t, deadline)) give_up(t);
}

/* Returns the seal, which differs from the last request's. */
static uint64_t post(const target *t, mailbox_request r, const pathname *file) {
    mailbox *theirs = &t->address->mailbox;
    if (mailbox_seal(r) == read_word(t, &theirs->taken)) r.expires_at++;
    if (file) write_to_target(t, t->directory.file_for_request, file, sizeof *file);
    write_to_target(t, &theirs->request, &r, sizeof r);
    write_word(t, &theirs->seal, mailbox_seal(r));
    return mailbox_seal(r);
}

static bool await_answer(const target *t, uint64_t seal, uint64_t deadline) {
    do {
        mailbox m = read_mailbox(t);
        if (m.done == seal || m.dropped == seal) return true;
    } while (keep_waiting(t, deadline));
    return false;
}

mailbox request_make(const target *t, mailbox_request r, const pathname *file, double patience) {
    mailbox *theirs = &t->address->mailbox;
    catch_interruptions();
    await_turn(t, TURN_TO_REQUEST, F_WRLCK, patience);
    clear_mailbox(t, deadline_after(t, patience));
    r.expires_at = deadline_after(t, patience);
    uint64_t seal = post(t, r, file);
    await_answer(t, seal, r.expires_at);

    if (read_word(t, &theirs->seal) == seal) write_word(t, &theirs->seal, 0);
    if (read_word(t, &theirs->taken) == seal && !await_answer(t, seal, target_clock(t) + WORK_MS))
        fail("process %d has taken the request, but has not finished it yet", t->pid);
    mailbox m = read_mailbox(t);
    if (m.done != seal) give_up(t);
    return m;
}

/* ---- Sampling ---- */

bool sampling_renew(const target *t) {
    void *lease = (void *)&t->address->mailbox.sample_until;
    uint64_t now = target_clock(t), until, renewed = now + SAMPLING_LEASE_MS;
    if (!target_read(t, lease, &until, sizeof until)) return true;
    target_write(t, lease, &renewed, sizeof renewed);
    return now < until;
}

/* The last command to leave ends the lease. Returns whether that was this one. */
static bool leave_lease(const target *t) {
    try_turn(t, TURN_TO_SAMPLE, F_UNLCK);
    if (!try_turn(t, TURN_TO_SAMPLE, F_WRLCK)) return false;
    target_write(t, (void *)&t->address->mailbox.sample_until, &(uint64_t){0}, sizeof(uint64_t));
    try_turn(t, TURN_TO_SAMPLE, F_UNLCK);
    return true;
}

void sampling_begin(const target *t, size_t mean, double patience) {
    catch_interruptions();
    await_turn(t, TURN_TO_SAMPLE, F_RDLCK, patience);
    uint64_t deadline = deadline_after(t, patience);
    mailbox m = read_mailbox(t);
    if (target_clock(t) < m.sample_until && m.sample_mean) mean = min_size(mean, m.sample_mean);
    write_word(t, &t->address->mailbox.sample_mean, mean);
    do {
        sampling_renew(t);
        m = read_mailbox(t);
        if (m.is_sampling && m.is_sampling == m.sample_mean && !m.is_serving) return;
    } while (keep_waiting(t, deadline));
    leave_lease(t);
    give_up(t);
}

bool sampling_end(const target *t) {
    if (!leave_lease(t)) return true;
    uint64_t deadline = target_clock(t) + STOP_MS;
    for (mailbox m; target_read(t, &t->address->mailbox, &m, sizeof m);) {
        if (!m.is_sampling || m.sample_until) return true;
        if (target_clock(t) >= deadline) return false;
        sleep_milliseconds(POLL_MS);
    }
    return true;
}
