/* What the machine allows this process, and its clock. */
#pragma once

#include "os/base.h"

typedef struct host_limits {
    size_t cpus;   /* at least 1 */
    size_t memory; /* bytes, or SIZE_MAX */
} host_limits;

/* Reads the CPU affinity and the cgroup's limits. It opens files, so it belongs in start-up. */
host_limits host_read_limits(void);

/* Lowers `limits` to those of a cgroup v2 group and its ancestors. `membership` is the file that
 * names the group, and `mount` the directory of the root group. Missing files limit nothing. */
void host_apply_cgroup(host_limits *limits, const char *membership, const char *mount);

/* Whether the program is setuid or the like, and must not trust its environment. */
bool host_is_privileged(void);

typedef struct thread_id {
    int process, thread;
} thread_id;

thread_id host_thread_id(void);
bool host_is_main_thread(void);

/* What libc knows of the process's threads. glibc knows from 2.32 on, and musl never. */
typedef enum threading { THREADING_UNKNOWN, THREADING_SINGLE, THREADING_MULTIPLE } threading;
threading host_threading(void);

/* True only if the kernel says that there is no such thread. */
bool host_thread_is_gone(thread_id id);

uint64_t host_random(void);

/* Monotonic, cheap to read, and good to a few milliseconds. */
uint64_t host_milliseconds(void);

void host_sleep(unsigned milliseconds);
