/* Which cache lines Quarry's code writes, and whether more than one thread touches them.
 * Call trace_start and trace_stop only while no other thread is inside the allocator. */
#ifndef BENCH_TRACE_H
#define BENCH_TRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uintptr_t address;
    uint32_t writes;
    uint64_t starts; /* a bit for each byte at which a write began */
    bool shared;     /* two or more threads read or wrote it, in whatever order */
} written_line;

void trace_start(void);

/* Reports each line that was written since the start, and forgets everything. */
void trace_stop(void (*report)(written_line line));

void trace_access(const volatile void *address, size_t size, bool is_write);

#endif
