#include "os/limits.h"

#include "os/kernel.h"

#include <fcntl.h>
#include <string.h>

enum {
    GROUP_PATH_MAX = 1024,
    MEMBERSHIP_ROOM = 8192, /* v1 has a dozen lines, and Kubernetes makes each some 300 bytes */
    STATISTICS_ROOM = 2048, /* v1's memory.stat has the limit after some 20 short lines */
};

/* cgroup v1 writes "no limit" as a number just below 2^63. */
#define NO_LIMIT_FROM ((size_t)1 << 62)

/* Reads the start of a file as a string, which is empty if the file cannot be read. */
static void read_file(const char *path, char *contents, size_t room) {
    long fd = kernel_call(SYS_openat, AT_FDCWD, (long)path, O_RDONLY | O_CLOEXEC, 0, 0);
    long size = fd < 0 ? 0 : kernel_call(SYS_read, fd, (long)contents, (long)room - 1, 0, 0);
    contents[size < 0 ? 0 : size] = '\0';
    if (fd >= 0) kernel_call(SYS_close, fd, 0, 0, 0, 0);
}

/* Skips spaces and takes a number. Anything else, such as "max" or "-1", reads as zero. */
static size_t take_decimal(const char **cursor) {
    const char *p = *cursor + strspn(*cursor, " ");
    size_t number = 0;
    for (; *p >= '0' && *p <= '9'; p++) number = number * 10 + (size_t)(*p - '0');
    *cursor = p;
    return number;
}

/* ---- One group ---- */

/* A group's directory is the first `length` bytes of `path`. A file's name goes after them. */
typedef struct cgroup {
    size_t length;
    bool has_inherited_limit; /* it has been read from this group or one below */
    char path[GROUP_PATH_MAX + sizeof "/memory.limit_in_bytes"];
} cgroup;

typedef struct cgroup_numbers {
    size_t first, second;
} cgroup_numbers;

static const char *cgroup_file(cgroup *group, const char *name) {
    memcpy(group->path + group->length, name, strlen(name) + 1);
    return group->path;
}

static cgroup_numbers cgroup_read(cgroup *group, const char *name) {
    char contents[64] = {0};
    read_file(cgroup_file(group, name), contents, sizeof contents);
    const char *cursor = contents;
    size_t first = take_decimal(&cursor);
    return (cgroup_numbers){first, take_decimal(&cursor)};
}

static void lower_memory(host_limits *limits, size_t bytes) {
    if (bytes && bytes < NO_LIMIT_FROM) limits->memory = min_size(limits->memory, bytes);
}

static void lower_cpus(host_limits *limits, size_t quota, size_t period) {
    if (quota && period) limits->cpus = min_size(limits->cpus, (quota - 1) / period + 1);
}

static void apply_v2_group(host_limits *limits, cgroup *group) {
    lower_memory(limits, cgroup_read(group, "/memory.max").first);
    lower_memory(limits, cgroup_read(group, "/memory.high").first);
    cgroup_numbers cpu = cgroup_read(group, "/cpu.max");
    lower_cpus(limits, cpu.first, cpu.second);
}

/* The lowest limit of the group and its ancestors, including those above a container's mount. */
static size_t read_inherited_limit(cgroup *group) {
    static const char label[] = "\nhierarchical_memory_limit ";
    char contents[STATISTICS_ROOM];
    read_file(cgroup_file(group, "/memory.stat"), contents, sizeof contents);
    const char *cursor = strstr(contents, label);
    if (!cursor) return 0;
    cursor += sizeof label - 1;
    size_t bytes = take_decimal(&cursor);
    return *cursor == '\n' ? bytes : 0; /* else the room ended within the number */
}

static void apply_v1_memory_group(host_limits *limits, cgroup *group) {
    lower_memory(limits, cgroup_read(group, "/memory.limit_in_bytes").first);
    /* memory.stat is costly for a group with many descendants, so only the lowest is read. */
    if (group->has_inherited_limit) return;
    size_t inherited = read_inherited_limit(group);
    group->has_inherited_limit = inherited != 0;
    lower_memory(limits, inherited);
}

static void apply_v1_cpu_group(host_limits *limits, cgroup *group) {
    size_t quota = cgroup_read(group, "/cpu.cfs_quota_us").first;
    if (quota) lower_cpus(limits, quota, cgroup_read(group, "/cpu.cfs_period_us").first);
}

/* ---- Hierarchies ---- */

typedef struct cgroup_hierarchy {
    const char *controller; /* as the membership file names it; v2 has no name */
    const char *directory;  /* under the mount */
    void (*apply)(host_limits *limits, cgroup *group);
} cgroup_hierarchy;

static const cgroup_hierarchy cgroup_hierarchies[] = {
    {"", "", apply_v2_group},
    {"memory", "/memory", apply_v1_memory_group},
    {"cpu", "/cpu", apply_v1_cpu_group},
};

/* `list` is like "cpu,cpuacct:". */
static bool lists_controller(const char *list, const char *controller) {
    for (;; list++) {
        size_t length = strcspn(list, ",:\n");
        if (length == strlen(controller) && memcmp(list, controller, length) == 0) return true;
        list += length;
        if (*list != ',') return false;
    }
}

/* Each line is "number:controllers:path", and v2's number is 0. Returns the path, or NULL. */
static const char *find_group(const char *membership, const char *controller) {
    for (const char *line = membership; *line; line += *line == '\n') {
        const char *end = line + strcspn(line, "\n");
        const char *list = memchr(line, ':', (size_t)(end - line));
        const char *path = list ? memchr(list + 1, ':', (size_t)(end - list - 1)) : NULL;
        bool is_right_version = (*line == '0') == !*controller;
        if (path && is_right_version && lists_controller(list + 1, controller)) return path + 1;
        line = end;
    }
    return NULL;
}

static bool cgroup_append(cgroup *group, const char *part, size_t length) {
    if (length > GROUP_PATH_MAX - group->length) return false;
    memcpy(group->path + group->length, part, length);
    group->length += length;
    return true;
}

/* Goes all the way up, because a container may have its own group mounted as the root. */
static void apply_hierarchy(host_limits *limits, const cgroup_hierarchy *h, const char *mount,
                            const char *path) {
    cgroup group = {0};
    if (!cgroup_append(&group, mount, strlen(mount)) ||
        !cgroup_append(&group, h->directory, strlen(h->directory)))
        return;
    size_t root_length = group.length, path_length = strcspn(path, "\n");
    if (path_length > 1) cgroup_append(&group, path, path_length);

    h->apply(limits, &group);
    while (group.length > root_length) {
        do group.length--;
        while (group.length > root_length && group.path[group.length] != '/');
        h->apply(limits, &group);
    }
}

void host_apply_cgroup(host_limits *limits, const char *membership, const char *mount) {
    char contents[MEMBERSHIP_ROOM];
    read_file(membership, contents, sizeof contents);
    for (size_t i = 0; i < COUNT_OF(cgroup_hierarchies); i++) {
        const cgroup_hierarchy *h = &cgroup_hierarchies[i];
        const char *path = find_group(contents, h->controller);
        if (!path && !*h->controller) path = "/"; /* without /proc, v2's root may still limit */
        if (path) apply_hierarchy(limits, h, mount, path);
    }
}

/* ---- The machine ---- */

static size_t count_cpus(void) {
    uint64_t mask[128] = {0}; /* the most that Linux can be built for is 8192 */
    long size = kernel_call(SYS_sched_getaffinity, 0, sizeof mask, (long)mask, 0, 0);
    size_t count = 0;
    for (long i = 0; i < size / 8; i++) count += (size_t)__builtin_popcountll(mask[i]);
    return max_size(count, 1);
}

/* sysinfo would be simpler, but it is not among the calls that users' seccomp filters allow. */
static size_t read_machine_memory(void) {
    static const char label[] = "MemTotal:";
    char contents[64] = {0};
    read_file("/proc/meminfo", contents, sizeof contents);
    if (strncmp(contents, label, sizeof label - 1) != 0) return 0;
    const char *cursor = contents + sizeof label - 1;
    return take_decimal(&cursor) * KIB;
}

host_limits host_read_limits(void) {
    host_limits limits = {count_cpus(), SIZE_MAX, read_machine_memory()};
    host_apply_cgroup(&limits, "/proc/self/cgroup", "/sys/fs/cgroup");
    return limits;
}

size_t host_usable_memory(host_limits limits) {
    if (limits.machine_memory) return min_size(limits.memory, limits.machine_memory);
    return limits.memory == SIZE_MAX ? 0 : limits.memory;
}

/* ---- The process ---- */

/* getrlimit would be simpler, but users' seccomp filters do not allow it. */
NOINLINE size_t host_file_size_limit(void) {
    static const char label[] = "\nMax file size ";
    char contents[256]; /* it is on the third line */
    read_file("/proc/self/limits", contents, sizeof contents);
    const char *line = strstr(contents, label);
    if (!line) return SIZE_MAX;
    const char *cursor = line + sizeof label - 1;
    size_t bytes = take_decimal(&cursor);
    return *cursor == ' ' ? bytes : SIZE_MAX; /* else it is at "unlimited" */
}
