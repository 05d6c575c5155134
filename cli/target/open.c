/* Choosing between a process and a core file. */
#include "support/fail.h"
#include "target/family.h"
#include "target/target.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int target_pid_named(const char *typed) {
    char *end;
    long pid = strtol(typed, &end, 10);
    if (*end) return 0;
    if (pid <= 0 || pid > INT_MAX) fail("\"%s\" is not a process id", typed);
    return family_follow_launcher((int)pid);
}

void target_open_core(target *t, const char *name) {
    *t = TARGET_CLOSED;
    snprintf(t->label, sizeof t->label, "the process in %s", name);
    t->core = calloc(1, sizeof *t->core);
    if (!t->core) fail("out of memory");
    core_open(t->core, name);
    t->pid = t->core->pid;
    t->page_size = t->core->page_size;
    snprintf(t->program, sizeof t->program, "%s", t->core->program);
}

target target_open(const char *typed) {
    target t;
    int pid = target_pid_named(typed);
    if (pid)
        target_open_process(&t, pid);
    else
        target_open_core(&t, typed);
    target_locate(&t);
    return t;
}

target target_open_running(const char *typed) {
    if (target_pid_named(typed)) return target_open(typed);
    if (access(typed, F_OK) != 0) fail("\"%s\" is not a process id", typed);
    fail("this needs a running process, and \"%s\" is a file; `stats`, `explain`, `map` and "
         "`profile --all` can read a core file",
         typed);
}

void target_check_output(const target *t, const char *name) {
    struct stat input, output;
    if (t->core && fstat(t->core->fd, &input) == 0 && stat(name, &output) == 0 &&
        input.st_dev == output.st_dev && input.st_ino == output.st_ino)
        fail("writing %s would replace the core file", name);
}

void target_close(target *t) {
    if (t->core) core_close(t->core);
    free(t->core);
    if (t->folder >= 0) close(t->folder);
    if (t->memory >= 0) close(t->memory);
    if (t->pagemap >= 0) close(t->pagemap);
    *t = TARGET_CLOSED;
}
