/* malloc_stats_print. The labels and the JSON members are jemalloc's, which programs look for. */
#include <quarry.h>

#include "jemalloc/conf.h"
#include "jemalloc/handles.h"
#include "jemalloc/snapshot.h"
#include "text/text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef void write_function(void *context, const char *string);

/* Where a report goes if the call names no place. A program may set it, or define its own. */
QUARRY_API __attribute__((weak)) write_function *malloc_message;

typedef struct report {
    write_function *write;
    void *context;
    const char *letters; /* each leaves a part out, but for J */
} report;

static bool shows(const report *r, char part) {
    return !strchr(r->letters, part);
}

static void write_to_standard_error(void *context, const char *string) {
    (void)context;
    text t = {.fd = STANDARD_ERROR};
    text_append(&t, string, strlen(string));
    text_flush(&t);
}

/* The program's function may allocate, so no lock is held. */
PRINTF_LIKE(2) static void print(const report *r, const char *format, ...) {
    char piece[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    r->write(r->context, piece);
}

static size_t total(statistic which) {
    return snapshot_read(ALL_ARENAS, which);
}

static size_t pages(size_t arena, statistic which) {
    return snapshot_read(arena, which) / (size_t)getpagesize();
}

/* ---- Text ---- */

static void print_arena(const report *r, size_t arena) {
    print(r, "assigned threads: %zu\nactive: %zu\ndirty: %zu\nresident: %zu\nretained: %zu\n",
          snapshot_read(arena, STAT_THREADS), snapshot_read(arena, STAT_ACTIVE),
          snapshot_read(arena, STAT_DIRTY), snapshot_read(arena, STAT_RESIDENT),
          snapshot_read(arena, STAT_RETAINED));
}

static void print_bins(const report *r) {
    print(r, "bins: %10s %4s %14s %12s %10s\n", "size", "ind", "allocated", "curregs", "curslabs");
    quarry_class_stats c;
    for (size_t i = 0; quarry_get_class_stats(i, &c, sizeof c); i++)
        if (c.slabs)
            print(r, "%16zu %4zu %14zu %12zu %10zu\n", c.size, i, c.live_blocks * c.size,
                  c.live_blocks, c.slabs);
}

static void print_text(const report *r) {
    print(r, "___ Begin jemalloc statistics ___\n");
    if (shows(r, 'g'))
        print(r, "Version: \"%s\"\nAllocator: Quarry %s\nArenas: %zu\nPage size: %d\n",
              JEMALLOC_VERSION, quarry_version(), handles_arena_limit(), getpagesize());
    print(r,
          "Allocated: %zu, active: %zu, metadata: %zu, resident: %zu, mapped: %zu, retained: %zu\n",
          total(STAT_ALLOCATED), total(STAT_ACTIVE), total(STAT_METADATA), total(STAT_RESIDENT),
          total(STAT_RESIDENT), total(STAT_RETAINED));
    if (shows(r, 'm')) {
        print(r, "Merged arenas stats:\n");
        print_arena(r, ALL_ARENAS);
        if (shows(r, 'b')) print_bins(r);
    }
    for (size_t i = 0; shows(r, 'a') && quarry_get_arena_stats(i, NULL, 0); i++) {
        print(r, "arenas[%zu]:\n", i);
        print_arena(r, i);
    }
    print(r, "--- End jemalloc statistics ---\n");
}

/* ---- JSON ---- */

static void print_json_arena(const report *r, size_t arena) {
    print(r,
          "\"nthreads\":%zu,\"pactive\":%zu,\"pdirty\":%zu,\"pmuzzy\":0,\"resident\":%zu,"
          "\"mapped\":%zu,\"retained\":%zu",
          snapshot_read(arena, STAT_THREADS), pages(arena, STAT_ACTIVE), pages(arena, STAT_DIRTY),
          snapshot_read(arena, STAT_RESIDENT), snapshot_read(arena, STAT_RESIDENT),
          snapshot_read(arena, STAT_RETAINED));
}

static void print_json_general(const report *r) {
    print(r, "\"version\":\"%s\",\"arenas\":{\"narenas\":%zu,\"page\":%d,\"bin\":[",
          JEMALLOC_VERSION, handles_arena_limit(), getpagesize());
    quarry_class_stats c;
    for (size_t i = 0; quarry_get_class_stats(i, &c, sizeof c); i++)
        print(r, "%s{\"size\":%zu}", i ? "," : "", c.size);
    print(r, "]},");
}

static void print_json_merged(const report *r) {
    print(r, "\"merged\":{");
    print_json_arena(r, ALL_ARENAS);
    print(r, ",\"small\":{\"allocated\":%zu},\"large\":{\"allocated\":%zu}", total(STAT_SMALL),
          total(STAT_LARGE));
    if (shows(r, 'b')) {
        print(r, ",\"bins\":[");
        quarry_class_stats c;
        for (size_t i = 0; quarry_get_class_stats(i, &c, sizeof c); i++)
            print(r, "%s{\"curregs\":%zu,\"curslabs\":%zu}", i ? "," : "", c.live_blocks, c.slabs);
        print(r, "]");
    }
    print(r, "}");
}

static void print_json(const report *r) {
    print(r, "{\"jemalloc\":{");
    if (shows(r, 'g')) print_json_general(r);
    print(r,
          "\"stats\":{\"allocated\":%zu,\"active\":%zu,\"metadata\":%zu,\"resident\":%zu,"
          "\"mapped\":%zu,\"retained\":%zu},\"stats.arenas\":{",
          total(STAT_ALLOCATED), total(STAT_ACTIVE), total(STAT_METADATA), total(STAT_RESIDENT),
          total(STAT_RESIDENT), total(STAT_RETAINED));
    if (shows(r, 'm')) print_json_merged(r);
    for (size_t i = 0; shows(r, 'a') && quarry_get_arena_stats(i, NULL, 0); i++) {
        print(r, "%s\"%zu\":{", i || shows(r, 'm') ? "," : "", i);
        print_json_arena(r, i);
        print(r, "}");
    }
    print(r, "}}}\n");
}

QUARRY_API void malloc_stats_print(write_function *write, void *context, const char *letters) {
    int saved = errno;
    conf_read_once();
    snapshot_take();
    if (!write) write = malloc_message ? malloc_message : write_to_standard_error;
    report r = {write, context, letters ? letters : ""};
    if (strchr(r.letters, 'J'))
        print_json(&r);
    else
        print_text(&r);
    errno = saved;
}
