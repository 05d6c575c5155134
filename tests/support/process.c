#include "support/process.h"

#include "support/require.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static int open_to_read(const char *path) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) FAIL("cannot open %s", path);
    return file;
}

static long number_after(const char *label, const char *path) {
    char text[8192];
    int file = open_to_read(path);
    ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    REQUIRE(length > 0);
    text[length] = '\0';
    const char *found = strstr(text, label);
    if (!found) FAIL("%s has no %s", path, label);
    return strtol(found + strlen(label), NULL, 10);
}

/* smaps_rollup walks the page tables, so it is exact where statm lags. */
long process_resident_bytes(void) {
    return 1024 * number_after("Anonymous:", "/proc/self/smaps_rollup");
}

long process_huge_page_bytes(void) {
    return 1024 * number_after("AnonHugePages:", "/proc/self/smaps_rollup");
}

long process_mapping_count(void) {
    char text[4096];
    long lines = 0;
    int file = open_to_read("/proc/self/maps");
    for (ssize_t length; (length = read(file, text, sizeof text)) > 0;)
        for (ssize_t i = 0; i < length; i++) lines += text[i] == '\n';
    close(file);
    return lines;
}

long process_thread_count(void) {
    return number_after("Threads:", "/proc/self/status");
}

static struct rusage usage(void) {
    struct rusage now;
    REQUIRE(getrusage(RUSAGE_SELF, &now) == 0);
    return now;
}

long process_page_faults(void) {
    return usage().ru_minflt;
}

long process_context_switches(void) {
    struct rusage now = usage();
    return now.ru_nvcsw + now.ru_nivcsw;
}

void *process_map(size_t size) {
    void *memory =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    return memory;
}
