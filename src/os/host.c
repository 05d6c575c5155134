#include "os/host.h"

#include "os/kernel.h"

#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <time.h>

enum { PATH_ROOM = 1024 };

/* Reads the start of a file as a string, which is empty if the file cannot be read. */
static void read_file(const char *path, char *contents, size_t room) {
    long fd = kernel_call(SYS_openat, AT_FDCWD, (long)path, O_RDONLY | O_CLOEXEC, 0, 0);
    long size = fd < 0 ? 0 : kernel_call(SYS_read, fd, (long)contents, (long)room - 1, 0, 0);
    contents[size < 0 ? 0 : size] = '\0';
    if (fd >= 0) kernel_call(SYS_close, fd, 0, 0, 0, 0);
}

/* Reads the two numbers at the start of a group's file. "max", or no number, reads as zero. */
static void read_numbers(char *path, size_t length, const char *name, size_t numbers[2]) {
    char contents[64] = {0};
    memcpy(path + length, name, strlen(name) + 1);
    read_file(path, contents, sizeof contents);

    const char *p = contents;
    for (int i = 0; i < 2; i++) {
        for (numbers[i] = 0; *p >= '0' && *p <= '9'; p++) numbers[i] = numbers[i] * 10 + *p - '0';
        if (*p == ' ') p++;
    }
}

static void apply_group(host_limits *limits, char *path, size_t length) {
    size_t numbers[2];
    read_numbers(path, length, "/memory.max", numbers);
    if (numbers[0]) limits->memory = min_size(limits->memory, numbers[0]);
    read_numbers(path, length, "/memory.high", numbers);
    if (numbers[0]) limits->memory = min_size(limits->memory, numbers[0]);

    read_numbers(path, length, "/cpu.max", numbers);
    size_t quota = numbers[0], period = numbers[1];
    if (quota && period) limits->cpus = min_size(limits->cpus, (quota - 1) / period + 1);
}

/* The group's path within the unified hierarchy follows "0::" at the start of a line. */
static const char *find_group(const char *membership) {
    if (strncmp(membership, "0::", 3) == 0) return membership + 3;
    const char *line = strstr(membership, "\n0::");
    return line ? line + 4 : "";
}

void host_apply_cgroup(host_limits *limits, const char *membership, const char *mount) {
    char contents[4096] = {0}, path[PATH_ROOM + sizeof "/memory.high"];
    read_file(membership, contents, sizeof contents);
    const char *group = find_group(contents);

    size_t mount_length = strlen(mount), group_length = strcspn(group, "\n");
    if (mount_length > PATH_ROOM) return;
    if (group_length == 1 || mount_length + group_length > PATH_ROOM) group_length = 0;
    memcpy(path, mount, mount_length + 1);
    memcpy(path + mount_length, group, group_length);

    size_t length = mount_length + group_length;
    apply_group(limits, path, length);
    while (length > mount_length) {
        do length--;
        while (length > mount_length && path[length] != '/');
        apply_group(limits, path, length);
    }
}

static size_t count_cpus(void) {
    uint64_t mask[128] = {0}; /* the most that Linux can be built for is 8192 */
    long size = kernel_call(SYS_sched_getaffinity, 0, sizeof mask, (long)mask, 0, 0);
    size_t count = 0;
    for (long i = 0; i < size / 8; i++) count += (size_t)__builtin_popcountll(mask[i]);
    return max_size(count, 1);
}

host_limits host_read_limits(void) {
    host_limits limits = {.cpus = count_cpus(), .memory = SIZE_MAX};
    host_apply_cgroup(&limits, "/proc/self/cgroup", "/sys/fs/cgroup");
    return limits;
}

bool host_is_privileged(void) {
    int saved = errno;
    bool privileged = getauxval(AT_SECURE) != 0;
    errno = saved;
    return privileged;
}

thread_id host_thread_id(void) {
    return (thread_id){(int)kernel_call(SYS_getpid, 0, 0, 0, 0, 0),
                       (int)kernel_call(SYS_gettid, 0, 0, 0, 0, 0)};
}

bool host_is_main_thread(void) {
    thread_id id = host_thread_id();
    return id.thread == id.process;
}

__attribute__((weak)) extern char __libc_single_threaded;

threading host_threading(void) {
    if (!&__libc_single_threaded) return THREADING_UNKNOWN;
    return __libc_single_threaded ? THREADING_SINGLE : THREADING_MULTIPLE;
}

bool host_thread_is_gone(thread_id id) {
    return id.thread > 0 && kernel_call(SYS_tgkill, id.process, id.thread, 0, 0, 0) == -ESRCH;
}

uint64_t host_random(void) {
    uint64_t bits = 0;
    if (kernel_call(SYS_getrandom, (long)&bits, sizeof bits, GRND_NONBLOCK, 0, 0) > 0) return bits;
    /* Early in boot, or in a sandbox. The address layout is random too. */
    bits = (uintptr_t)&bits ^ (uintptr_t)&host_random << 20 ^ host_milliseconds();
    bits *= 0x9e3779b97f4a7c15;
    return bits ^ bits >> 32;
}

uint64_t host_milliseconds(void) {
    struct timespec now = {0};
    int saved = errno;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    errno = saved;
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

void host_sleep(unsigned milliseconds) {
    struct timespec length = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    kernel_call(SYS_clock_nanosleep, CLOCK_MONOTONIC, 0, (long)&length, 0, 0);
}
