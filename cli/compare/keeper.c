/* The keeper sleeps until something happens, so it sees at once when a process ends. All that it
 * reaps is of the tree, so the kernel's totals for its children are those of the run. */
#include "compare/job.h"

#include "compare/clock.h"
#include "compare/endings.h"
#include "support/fail.h"
#include "target/family.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STOPPING_TICK_MS = 20 };

enum { SIGNALS, OUTPUT, ERRORS, SOURCES };

typedef struct keeper {
    job_record *record;
    struct pollfd sources[SOURCES];
    double start;
} keeper;

/* ---- Starting ---- */

static _Noreturn void give_up(job_record *r) {
    r->exec_error = errno;
    _exit(STATUS_CANNOT_RUN);
}

static int open_signals(void) {
    sigset_t wanted;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGCHLD);
    sigaddset(&wanted, STOP_SIGNAL);
    return signalfd(-1, &wanted, SFD_CLOEXEC);
}

/* Output goes to pipes, since some programs do less work if they find /dev/null. It is fork, since
 * after vfork the peak of the child's memory would start from all of this process's. */
static void start_command(keeper *k, char *const *command, int input, const sigset_t *mask) {
    int signals = open_signals(), output[2], errors[2];
    if (signals < 0 || pipe2(output, O_CLOEXEC) != 0 || pipe2(errors, O_CLOEXEC) != 0)
        give_up(k->record);
    k->sources[SIGNALS] = (struct pollfd){.fd = signals, .events = POLLIN};
    k->sources[OUTPUT] = (struct pollfd){.fd = output[0], .events = POLLIN};
    k->sources[ERRORS] = (struct pollfd){.fd = errors[0], .events = POLLIN};

    k->start = seconds_now();
    pid_t child = fork();
    if (child < 0) give_up(k->record);
    if (child == 0) {
        dup2(input, STDIN_FILENO);
        dup2(output[1], STDOUT_FILENO);
        dup2(errors[1], STDERR_FILENO);
        sigprocmask(SIG_SETMASK, mask, NULL);
        execvp(command[0], command);
        give_up(k->record);
    }
    k->record->pid = child;
    close(input);
    close(output[1]);
    close(errors[1]);
}

/* ---- Watching ---- */

static void read_into_tail(struct pollfd *source, tail *t) {
    static char bytes[64 * KIB]; /* all that a pipe holds */
    ssize_t got = read(source->fd, bytes, sizeof bytes);
    if (got <= 0) {
        source->fd = -1;
        return;
    }
    size_t added = min_size((size_t)got, TAIL_ROOM), kept = min_size(t->length, TAIL_ROOM - added);
    memmove(t->bytes, t->bytes + t->length - kept, kept);
    memcpy(t->bytes + kept, bytes + got - added, added);
    t->length = kept + added;
}

/* Returns whether it was told to stop. */
static bool await_event(keeper *k, int milliseconds) {
    struct pollfd *s = k->sources;
    if (poll(s, SOURCES, milliseconds) <= 0) return false;
    if (s[OUTPUT].revents) read_into_tail(&s[OUTPUT], &k->record->output);
    if (s[ERRORS].revents) read_into_tail(&s[ERRORS], &k->record->errors);
    struct signalfd_siginfo info;
    return s[SIGNALS].revents && read(s[SIGNALS].fd, &info, sizeof info) == sizeof info &&
           (int)info.ssi_signo == STOP_SIGNAL;
}

static void note_last_name(job_record *r) {
    char *file = string_from("/proc/%d/stat", r->pid);
    process_stat s;
    if (process_stat_read(file, &s)) memcpy(r->last_name, s.name, sizeof s.name);
    free(file);
}

static void reap(keeper *k, pid_t pid) {
    job_record *r = k->record;
    if (!r->was_stopped) r->wall_seconds = seconds_now() - k->start;
    bool is_first = pid == r->pid && !r->has_ended;
    if (is_first) note_last_name(r);
    int status = 0;
    waitpid(pid, &status, __WALL);
    if (is_first) {
        r->status = status;
        r->has_ended = true;
    } else if (ending_is_crash(status)) {
        r->crash = status;
    }
}

/* Returns whether any process is left. */
static bool reap_ended(keeper *k) {
    for (;;) {
        siginfo_t info = {0};
        if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT | __WALL) != 0) return false;
        if (info.si_pid == 0) return true;
        reap(k, info.si_pid);
    }
}

/* ---- Stopping ---- */

/* Returns false if the tree has processes, and this user may signal none of them. */
static bool signal_tree(int number) {
    family f = family_of(getpid());
    size_t refused = 0;
    for (size_t i = 1; i < f.count; i++)
        refused += kill(f.members[i].pid, number) != 0 && errno == EPERM;
    free(f.members);
    return refused == 0 || refused < f.count - 1;
}

/* SIGKILL is repeated, since a process may have forked after it was listed. */
static void stop_tree(keeper *k) {
    k->record->was_stopped = true;
    signal_tree(SIGTERM);
    signal_tree(SIGCONT);
    for (double deadline = seconds_now() + GRACE_SECONDS; reap_ended(k);) {
        if (seconds_now() > deadline) {
            k->record->was_killed = true;
            k->record->has_survivors = !signal_tree(SIGKILL);
            if (k->record->has_survivors) return;
        }
        await_event(k, STOPPING_TICK_MS);
    }
}

static double seconds_in(struct timeval t) {
    return (double)t.tv_sec + (double)t.tv_usec / 1e6;
}

void keeper_run(char *const *command, int input, const sigset_t *mask, job_record *r) {
    setsid();
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    keeper k = {.record = r};
    start_command(&k, command, input, mask);
    for (bool must_stop = false; !r->was_stopped && reap_ended(&k);) {
        if (must_stop)
            stop_tree(&k);
        else
            must_stop = await_event(&k, -1);
    }
    await_event(&k, 0); /* the last of the output */

    struct rusage usage;
    getrusage(RUSAGE_CHILDREN, &usage);
    r->cpu_seconds = seconds_in(usage.ru_utime) + seconds_in(usage.ru_stime);
    r->largest_peak = (size_t)usage.ru_maxrss * KIB;
    r->is_complete = true;
    _exit(EXIT_SUCCESS);
}
