/* Opening a process, and what /proc knows of it. A core file answers as far as it can. */
#include "support/fail.h"
#include "support/waiting.h"
#include "target/target.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* ---- Files ---- */

static char *read_file(int folder, const char *name) {
    int fd = openat(folder, name, O_RDONLY);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
    char *contents = NULL;
    size_t room = 0;
    bool is_read = file && getdelim(&contents, &room, '\0', file) > 0;
    if (file) fclose(file);
    if (is_read) return contents;
    free(contents);
    return string_from("%s", "");
}

char *target_file(const target *t, const char *name) {
    if (t->core) return string_from("%s", strcmp(name, "maps") == 0 ? t->core->maps : "");
    return read_file(t->folder, name);
}

size_t target_figure(const target *t, const char *file, const char *name) {
    char *status = target_file(t, file), *label = string_from("\n%s:", name);
    char *rest = strstr(status, label);
    size_t number = 0;
    if (rest) rest += strlen(label);
    if (rest) number = strtoull(rest, &rest, 10);
    while (rest && rest[0] == '\t' && isdigit((unsigned char)rest[1]))
        number = strtoull(rest, &rest, 10);
    free(label);
    free(status);
    return number;
}

size_t target_status(const target *t, const char *name) {
    return target_figure(t, "status", name);
}

size_t target_own_pid(const target *t) {
    size_t pid = target_status(t, "NStgid");
    return pid ? pid : (size_t)t->pid;
}

size_t target_resident_bytes(const target *t) {
    return t->core ? core_touched_bytes(t->core, 0, UINTPTR_MAX) : target_status(t, "VmRSS") * KIB;
}

bool target_is_stopped(const target *t) {
    char *status = target_file(t, "status");
    bool stopped = strcasestr(status, "\nState:\tT");
    free(status);
    return stopped;
}

/* ---- The clock ---- */

/* A time namespace shifts the clock by so many milliseconds. */
static int64_t clock_offset(int pid) {
    char *name = pid ? string_from("/proc/%d/timens_offsets", pid)
                     : string_from("/proc/self/timens_offsets");
    char *offsets = read_file(AT_FDCWD, name), *rest = offsets + strcspn(offsets, " ");
    int64_t seconds = strtoll(rest, &rest, 10), nanoseconds = strtoll(rest, NULL, 10);
    free(offsets);
    free(name);
    return seconds * 1000 + nanoseconds / 1000000;
}

uint64_t target_clock(const target *t) {
    return milliseconds_now() + (uint64_t)t->clock_ahead;
}

/* ---- Memory ---- */

bool target_read(const target *t, const void *address, void *copy, size_t size) {
    if (t->core) return core_read(t->core, (uintptr_t)address, copy, size);
    return pread(t->memory, copy, size, (off_t)(uintptr_t)address) == (ssize_t)size;
}

size_t target_extent(const target *t, uintptr_t address, size_t size) {
    return t->core ? core_extent(t->core, address, size) : size;
}

/* A plug-in with Quarry inside may have been unloaded, and its addresses used again. */
bool target_is_there(const target *t) {
    directory_header header;
    return target_read(t, t->address, &header, sizeof header) && header.self == t->address;
}

bool target_write(const target *t, void *address, const void *bytes, size_t size) {
    return target_is_there(t) &&
           pwrite(t->memory, bytes, size, (off_t)(uintptr_t)address) == (ssize_t)size;
}

/* A bad address gives an error. Memory that is gone gives the end of the file. */
bool target_has_ended(const target *t) {
    char byte;
    return !t->core && pread(t->memory, &byte, 1, 0) == 0;
}

void target_lost(const target *t) {
    if (t->core)
        fail("cannot follow Quarry's records in %s: they are damaged, or were left out of the file",
             t->label);
    if (!target_has_ended(t))
        fail("cannot follow Quarry's records in process %d: they are damaged or unloaded", t->pid);
    if (target_status(t, "VmSize")) fail("process %d has started another program", t->pid);
    fail("process %d has exited", t->pid);
}

/* ---- Opening ---- */

static _Noreturn void refuse_access(int pid) {
    char *scope = read_file(AT_FDCWD, "/proc/sys/kernel/yama/ptrace_scope");
    const char *yama = "";
    if (*scope == '1' || *scope == '2')
        yama = "; to do without, `sysctl kernel.yama.ptrace_scope=0`";
    if (*scope == '3')
        yama = "; but kernel.yama.ptrace_scope is 3, which forbids it until a reboot";
    free(scope);
    fail("no permission to attach to process %d, which takes the same rights as a debugger: run "
         "this as its user, or with sudo; in a container, root needs CAP_SYS_PTRACE%s",
         pid, yama);
}

static int open_folder(int pid) {
    char *name = string_from("/proc/%d", pid);
    int folder = open(name, O_RDONLY | O_DIRECTORY), error = errno;
    free(name);
    if (folder >= 0) return folder;
    if (kill(pid, 0) != 0 && errno == ESRCH) fail("no such process: %d", pid);
    if (access("/proc/self", F_OK) != 0) fail("cannot attach without /proc: %s", strerror(error));
    refuse_access(pid); /* /proc hides other users' processes */
}

/* After the main thread has called pthread_exit, only the others' folders show the memory. */
static void find_live_thread(target *t) {
    char *name = string_from("/proc/%d/task", t->pid);
    DIR *threads = opendir(name);
    free(name);
    if (!threads) return;
    for (struct dirent *e; !target_status(t, "VmSize") && (e = readdir(threads));) {
        int folder = e->d_name[0] == '.' ? -1 : openat(dirfd(threads), e->d_name, O_RDONLY);
        if (folder < 0) continue;
        close(t->folder);
        t->folder = folder;
    }
    closedir(threads);
}

/* As libc has it, and so as the target's own reports do. But a server may have put a title there,
 * such as "nginx: master process /usr/sbin/nginx", whose last slash means nothing. */
static void read_program_name(target *t) {
    char *first_argument = target_file(t, "cmdline"), *slash = strrchr(first_argument, '/');
    char *kernels = target_file(t, "comm");
    kernels[strcspn(kernels, "\n")] = '\0';
    const char *name = slash ? slash + 1 : first_argument;
    bool is_title = slash && memchr(first_argument, ' ', (size_t)(slash - first_argument)) &&
                    strncmp(name, kernels, strlen(kernels)) != 0;
    snprintf(t->program, sizeof t->program, "%s", is_title ? kernels : name);
    free(kernels);
    free(first_argument);
}

void target_open_process(target *t, int pid) {
    *t = TARGET_CLOSED;
    t->pid = pid;
    snprintf(t->label, sizeof t->label, "process %d", pid);
    t->folder = open_folder(pid);
    if (target_status(t, "Kthread")) fail("process %d is not on Quarry: it is the kernel's", pid);
    find_live_thread(t);
    if (!target_status(t, "VmSize")) fail("process %d has exited", pid);
    read_program_name(t);

    t->memory = openat(t->folder, "mem", O_RDWR);
    int error = errno;
    if (t->memory < 0 && !target_status(t, "VmSize")) fail("process %d has exited", pid);
    if (t->memory < 0 && (error == EACCES || error == EPERM)) refuse_access(pid);
    if (t->memory < 0) fail("cannot attach to process %d: %s", pid, strerror(error));
    t->pagemap = openat(t->folder, "pagemap", O_RDONLY);
    t->page_size = (size_t)sysconf(_SC_PAGESIZE);
    t->clock_ahead = clock_offset(pid) - clock_offset(0);
}

stats_heading target_heading(const target *t) {
    return (stats_heading){t->directory.header.version, t->program, t->pid};
}
