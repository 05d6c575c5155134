#include "harness/filter.h"

#include "harness/scenario.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { MOST_CALLS = 32 };

static int install(const int *calls, size_t count, unsigned if_listed, unsigned otherwise,
                   unsigned flags) {
    struct sock_filter steps[MOST_CALLS + 3] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    REQUIRE(count <= MOST_CALLS);
    for (size_t i = 0; i < count; i++)
        steps[i + 1] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, calls[i], count - i, 0);
    steps[count + 1] = (struct sock_filter)BPF_STMT(BPF_RET, otherwise);
    steps[count + 2] = (struct sock_filter)BPF_STMT(BPF_RET, if_listed);

    struct sock_fprog program = {count + 3, steps};
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    int result = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
    if (result < 0) scenario_skip("this host refuses the seccomp filter");
    return result;
}

static void report_call(int signal, siginfo_t *details, void *context) {
    (void)signal, (void)context;
    FAIL("system call %d is not on the list", details->si_syscall);
}

void filter_allow_only(const int *calls, size_t count) {
    struct sigaction action = {.sa_sigaction = report_call, .sa_flags = SA_SIGINFO};
    REQUIRE(sigaction(SIGSYS, &action, NULL) == 0);
    int unfiltered_thread =
        install(calls, count, SECCOMP_RET_ALLOW, SECCOMP_RET_TRAP, SECCOMP_FILTER_FLAG_TSYNC);
    REQUIRE_EQUAL(unfiltered_thread, 0);
}

void filter_pretend(int call) {
    install(&call, 1, SECCOMP_RET_ERRNO, SECCOMP_RET_ALLOW, 0);
}

int filter_intercept(int call) {
    return install(&call, 1, SECCOMP_RET_USER_NOTIF, SECCOMP_RET_ALLOW,
                   SECCOMP_FILTER_FLAG_NEW_LISTENER);
}

int filter_pass_one(int handle, void (*meanwhile)(void)) {
    struct pollfd waiting = {.fd = handle, .events = POLLIN};
    REQUIRE(poll(&waiting, 1, -1) == 1);
    if (!(waiting.revents & POLLIN)) return 0;
    struct seccomp_notif call = {0};
    REQUIRE(ioctl(handle, SECCOMP_IOCTL_NOTIF_RECV, &call) == 0);
    meanwhile();
    struct seccomp_notif_resp answer = {.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
    REQUIRE(ioctl(handle, SECCOMP_IOCTL_NOTIF_SEND, &answer) == 0);
    return 1;
}
