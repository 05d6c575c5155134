/* A record for each cache line. This runs inside malloc, so it takes its memory from the kernel. */
#include "trace.h"

#include "../workloads/support.h"

#include <stdatomic.h>
#include <sys/mman.h>

enum {
    REGION_SIZE = 256 * KIB, /* records are found by region, which keeps neighbours together */
    REGION_LINES = REGION_SIZE / CACHE_LINE,
    REGIONS_MAX = 16381, /* a prime, so that aligned heaps spread out; room for 4 GiB */
    NOBODY = 0,
    SEVERAL = UINT16_MAX,
};

typedef struct {
    _Atomic uint32_t writes;
    _Atomic uint16_t toucher; /* NOBODY, a thread's number, or SEVERAL */
    _Atomic uint64_t starts;
} record;

static _Atomic uintptr_t regions[REGIONS_MAX]; /* a hash table of address / REGION_SIZE */
static record (*records)[REGION_LINES];        /* a row for each entry of that */
static _Atomic bool tracing;

static uint16_t thread_number(void) {
    static _Atomic uint16_t threads_seen;
    static _Thread_local uint16_t number;
    if (number == NOBODY) number = ++threads_seen;
    if (number == SEVERAL) fail("too many threads to trace");
    return number;
}

static record *record_of(uintptr_t address) {
    uintptr_t region = address / REGION_SIZE;
    for (size_t probe = 0; probe < REGIONS_MAX; probe++) {
        size_t row = (region + probe * probe) % REGIONS_MAX;
        uintptr_t found = regions[row];
        if (found == 0 && atomic_compare_exchange_strong(&regions[row], &found, region))
            found = region;
        if (found == region) return &records[row][address % REGION_SIZE / CACHE_LINE];
    }
    tracing = false;
    fail("too much memory to trace");
}

static void note_toucher(record *r) {
    uint16_t self = thread_number(), toucher = r->toucher;
    if (toucher == self || toucher == SEVERAL) return;
    if (toucher != NOBODY || !atomic_compare_exchange_strong(&r->toucher, &toucher, self))
        r->toucher = SEVERAL;
}

void trace_access(const volatile void *address, size_t size, bool is_write) {
    if (!tracing) return;
    uintptr_t end = (uintptr_t)address + size;
    for (uintptr_t at = (uintptr_t)address; at < end; at += CACHE_LINE - at % CACHE_LINE) {
        record *r = record_of(at);
        note_toucher(r);
        if (!is_write) continue;
        r->writes++;
        uint64_t start = (uint64_t)1 << at % CACHE_LINE;
        if (!(r->starts & start)) r->starts |= start;
    }
}

void trace_start(void) {
    if (!records)
        records = mmap(NULL, REGIONS_MAX * sizeof *records, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (records == MAP_FAILED) fail("no memory for the trace");
    tracing = true;
}

void trace_stop(void (*report)(written_line line)) {
    tracing = false;
    for (size_t row = 0; row < REGIONS_MAX; row++) {
        for (size_t i = 0; regions[row] && i < REGION_LINES; i++) {
            record *r = &records[row][i];
            if (r->writes)
                report((written_line){regions[row] * REGION_SIZE + i * CACHE_LINE, r->writes,
                                      r->starts, r->toucher == SEVERAL});
            if (r->toucher != NOBODY) *r = (record){0};
        }
    }
}
