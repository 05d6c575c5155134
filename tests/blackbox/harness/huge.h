/* For scenarios that depend on the host's setting for transparent huge pages. */
#ifndef QUARRY_HARNESS_HUGE_H
#define QUARRY_HARNESS_HUGE_H

#include "harness/scenario.h"
#include "support/process.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Asks the kernel itself, so that Quarry's failure to get one is not blamed on the host. */
static inline void skip_unless_host_grants_huge_pages(void) {
    const size_t size = 8 * MIB;
    long before = process_huge_page_bytes();
    void *trial = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(trial != MAP_FAILED);
    madvise(trial, size, MADV_HUGEPAGE);
    memset(trial, 1, size);
    if (process_huge_page_bytes() == before) scenario_skip("this host grants no huge page");
    munmap(trial, size);
}

/* Big blocks get no advice, so such a host makes a sparse one cost as much as it does on glibc. */
static inline void refuse_huge_pages_that_come_unasked(void) {
    char setting[64] = "";
    int file = open("/sys/kernel/mm/transparent_hugepage/enabled", O_RDONLY);
    if (file < 0) return;
    if (read(file, setting, sizeof setting - 1) > 0 && strstr(setting, "[always]"))
        REQUIRE(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0);
    close(file);
}

#endif
