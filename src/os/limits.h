/* What the machine and the container allow this process: CPUs, memory and the size of a file. */
#pragma once

#include "base/base.h"

typedef struct host_limits {
    size_t cpus;           /* at least 1 */
    size_t memory;         /* bytes that the cgroup allows, or SIZE_MAX */
    size_t machine_memory; /* bytes installed, or zero if unknown */
} host_limits;

/* Reads the CPU affinity, the cgroup's limits and the machine's memory. It opens files, so it
 * belongs in start-up. */
host_limits host_read_limits(void);

/* Lowers `limits` to those of the process's cgroups, v1 and v2, and their ancestors. `membership`
 * is the file that names the groups, and `mount` the directory that holds the hierarchies. Missing
 * files limit nothing. */
void host_apply_cgroup(host_limits *limits, const char *membership, const char *mount);

/* The container's memory or the machine's, whichever is less. Zero if neither is known. */
size_t host_usable_memory(host_limits limits);

/* The size past which a write to a file raises SIGXFSZ. SIZE_MAX if there is none, or if /proc is
 * missing. */
size_t host_file_size_limit(void);
