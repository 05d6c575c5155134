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
    int fd;
    size_t file_size;
    core_segment *segments;
    size_t count;

    /* From the notes. */
    int pid;
    size_t page_size;
    char program[96];
    char *maps; /* the mapped files, in the format of /proc/PID/maps; or NULL */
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

/* A core does not say which pages were resident. One that has anything but zeros was. */
bool core_page_is_used(const core *c, uintptr_t page);
size_t core_used_bytes(const core *c);

/* ---- core_notes.c ---- */

void core_read_notes(core *c, const char *notes, size_t size);
