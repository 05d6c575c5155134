/* As far as it can, the launcher stands in for the program: it passes signals on, and ends in the
 * same way. */
#include "launch/supervise.h"

#include "support/fail.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* A terminal stops both processes by itself. */
static sigset_t signals_to_pass_on(void) {
    static const int for_job_control[] = {SIGTSTP, SIGTTIN, SIGTTOU};
    sigset_t set;
    sigfillset(&set);
    for (size_t i = 0; i < COUNT_OF(for_job_control); i++) sigdelset(&set, for_job_control[i]);
    return set;
}

/* Or else the other end of a pipe would not see the program close it. */
static void let_go_of_streams(void) {
    int nothing = open("/dev/null", O_RDWR);
    if (nothing < 0) return;
    dup2(nothing, STDIN_FILENO);
    dup2(nothing, STDOUT_FILENO);
    if (nothing > STDERR_FILENO) close(nothing);
}

/* A terminal's keys have signalled the child too, but its hang-up may reach only this process. */
static int await_child(pid_t child, const sigset_t *signals) {
    int status;
    while (waitpid(child, &status, WNOHANG) != child) {
        siginfo_t info;
        int number = sigwaitinfo(signals, &info);
        if (number > 0 && (info.si_code <= 0 || number == SIGHUP)) kill(child, number);
    }
    return status;
}

int supervise(void) {
    sigset_t signals = signals_to_pass_on(), mask;
    sigprocmask(SIG_BLOCK, &signals, &mask);
    void (*on_child)(int) = signal(SIGCHLD, SIG_DFL); /* if ignored, there would be no status */
    pid_t child = fork();
    if (child < 0) fail("cannot start the program: %s", strerror(errno));
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* that signal cannot be passed on */
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &mask, NULL);
        return IN_CHILD;
    }
    let_go_of_streams();
    int status = await_child(child, &signals);
    while (sigtimedwait(&signals, NULL, &(struct timespec){0}) > 0) { /* meant for the child */
    }
    sigprocmask(SIG_SETMASK, &mask, NULL);
    return status;
}

void finish_like_child(int status) {
    if (WIFEXITED(status)) finish(WEXITSTATUS(status));
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}); /* the core that matters is the child's */
    signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
    finish(128 + WTERMSIG(status));
}
