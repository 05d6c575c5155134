/* A core file, from the kernel or from gcore, as the memory of a process that stands still.
 *
 * It may be damaged or hostile. Its segments are checked once, when it is opened: they lie within
 * the file, in the order of their addresses, and together are no larger than the file. So whatever
 * reads each address once does no more work than the file is long. */
#pragma once

#include "base/base.h"

typedef struct core_segment {
    uintptr_t start;
    size_t size;   /* of the part that is in the file, which may be nothing */
    size_t offset; /* in the file */
    unsigned rights;
} core_segment;

typedef struct core {
    const char *name; /* the caller's string */
    int fd;
    size_t file_size;
    bool has_holes;
    core_segment *segments;
    size_t count;

    /* From the notes. */
    int pid;
    size_t page_size;
    char program[96];
    uintptr_t entry_point; /* which lies in the program */
    char *maps;            /* the mapped files, in the format of /proc/PID/maps; or NULL */
} core;

/* ---- core.c ---- */

/* Fills a zeroed structure, or fails with the reason. core_close applies in either case. */
void core_open(core *c, const char *name);
void core_close(core *c);

bool core_read(const core *c, uintptr_t address, void *copy, size_t size);

/* The segment that starts last at or below the address, or NULL. */
const core_segment *core_segment_below(const core *c, uintptr_t address);

/* How many of the bytes from an address on are in the file. */
size_t core_extent(const core *c, uintptr_t address, size_t size);

/* A core does not list the pages that were resident. The kernel leaves a hole in the file for each
 * that was never touched. Where there are no holes, a page of zeros has to count as one.
 *
 * Returns how many bytes from this page on are known to be untouched: zero if the page is not. */
size_t core_untouched_from(const core *c, uintptr_t page);

/* Of the memory from `start`, which begins a page, up to `end`. */
size_t core_touched_bytes(const core *c, uintptr_t start, uintptr_t end);

/* ---- core_notes.c ---- */

void core_read_notes(core *c, const char *notes, size_t size);
