#include "compare/job.h"

#include "support/fail.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

job job_start(char *const *command, int input) {
    job_record *record =
        mmap(NULL, sizeof *record, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int lifeline[2];
    if (record == MAP_FAILED || pipe2(lifeline, O_CLOEXEC) != 0)
        fail("cannot start %s: %s", command[0], strerror(errno));

    sigset_t all, mask;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &mask);
    pid_t self = getpid(), keeper = fork();
    if (keeper < 0) fail("cannot start %s: %s", command[0], strerror(errno));
    if (keeper == 0) {
        prctl(PR_SET_PDEATHSIG, STOP_SIGNAL);
        if (getppid() != self) _exit(STATUS_FAILED); /* too late for that */
        keeper_run(command, input, &mask, record);
    }
    sigprocmask(SIG_SETMASK, &mask, NULL);
    close(lifeline[1]);
    close(input);
    return (job){keeper, lifeline[0], record};
}

bool job_await(const job *j, int milliseconds) {
    return poll(&(struct pollfd){.fd = j->lifeline, .events = POLLIN}, 1, milliseconds) > 0;
}

job_record job_finish(job *j) {
    kill(j->keeper, STOP_SIGNAL);
    kill(j->keeper, SIGCONT); /* the program may have stopped its whole process group */
    while (waitpid(j->keeper, NULL, 0) < 0 && errno == EINTR) {
    }
    job_record record;
    memcpy(&record, j->record, sizeof record);
    munmap(j->record, sizeof record);
    close(j->lifeline);
    return record;
}
