#include "support/child.h"

#include "support/require.h"

#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* Ample on a busy host: the time-out is there to end hangs, not to judge speed. */
enum { USUAL_SECONDS = 60 };

static bool steers_the_allocator(const char *variable) {
    static const char *const prefixes[] = {"QUARRY_OPTIONS=", "MALLOC_", "LD_PRELOAD="};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (strncmp(variable, prefixes[i], strlen(prefixes[i])) == 0) return true;
    return false;
}

static void set_environment(const char *const *additions) {
    char **kept = environ;
    for (char **variable = environ; *variable; variable++)
        if (!steers_the_allocator(*variable)) *kept++ = *variable;
    *kept = NULL;
    for (size_t i = 0; i < CHILD_MOST_VARIABLES && additions[i]; i++)
        REQUIRE(putenv((char *)additions[i]) == 0);
}

static void set_limit(int resource, size_t bytes) {
    REQUIRE(setrlimit(resource, &(struct rlimit){bytes, bytes}) == 0);
}

static void apply(const child_setup *setup) {
    /* A test runner may have caught these, and would carry on in the child. */
    static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGSYS};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) signal(faults[i], SIG_DFL);
    set_environment(setup->environment);
    set_limit(RLIMIT_CORE, 0);
    if (setup->address_limit) set_limit(RLIMIT_AS, setup->address_limit);
    if (setup->data_limit) set_limit(RLIMIT_DATA, setup->data_limit);
    alarm(setup->seconds ? setup->seconds : USUAL_SECONDS);
}

/* A file rather than a pipe, so that the child never waits for a reader. */
static int open_capture(void) {
    int file = memfd_create("capture", MFD_CLOEXEC);
    REQUIRE(file >= 0);
    return file;
}

static void finish_capture(int file, char *text) {
    ssize_t length = pread(file, text, CHILD_MOST_OUTPUT - 1, 0);
    REQUIRE(length >= 0);
    text[length] = '\0';
    close(file);
}

/* Also ends what the child left running. Its group's id stays ours until the child is reaped. */
static int await(pid_t child) {
    siginfo_t ending;
    int status;
    REQUIRE(waitid(P_PID, (id_t)child, &ending, WEXITED | WNOWAIT) == 0);
    kill(-child, SIGKILL);
    REQUIRE(waitpid(child, &status, 0) == child);
    return status;
}

child_result child_call(void (*function)(void *), void *argument, const child_setup *setup) {
    static const child_setup usual;
    int out = open_capture(), err = open_capture();
    fflush(NULL);
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        setpgid(0, 0);
        dup2(out, STDOUT_FILENO);
        dup2(err, STDERR_FILENO);
        apply(setup ? setup : &usual);
        function(argument);
        fflush(NULL);
        _exit(0);
    }
    int status = await(child);
    child_result result = {.status = WIFEXITED(status) ? WEXITSTATUS(status) : -1,
                           .signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0};
    finish_capture(out, result.out);
    finish_capture(err, result.err);
    return result;
}

static void execute(void *command) {
    char **words = command;
    execvp(words[0], words);
    FAIL("cannot run %s", words[0]);
}

child_result child_run(const char *const *command, const child_setup *setup) {
    return child_call(execute, (void *)command, setup);
}

const char *child_own_program(void) {
    static char path[PATH_MAX];
    REQUIRE(readlink("/proc/self/exe", path, sizeof path - 1) > 0);
    return path;
}

bool child_is_one_line(const char *text) {
    const char *newline = strchr(text, '\n');
    return newline && newline[1] == '\0';
}
