/* The memory of an old server: a cache whose entries grow and later shrink, while a few of every
 * size live on. The work is paced, so every allocator has the same blocks at the same time.
 *
 * It prints "MILLISECONDS LIVE_KIB RSS_KIB" for each tick. */
#include "support.h"
#include "workloads.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum {
    TICK_MS = 100,
    GROWING_TICKS = 70,
    BUSY_TICKS = 100,
    TICKS = 120, /* the last ones only serve requests, which shows what goes back with time */
    CACHE_BYTES = 64 * MIB,
    BYTES_PER_TICK = 6 * MIB,
    REQUESTS_PER_TICK = 100,
    FIRST_SIZE = 48,
    DRIFT = 18, /* sizes change by one part in this many each tick, so they double in 13 ticks */
    SURVIVING_ONE_IN = 25,
};

/* The entries link to each other, so that no table of them counts in the RSS. */
typedef struct entry {
    size_t size; /* written by block_new */
    struct entry *next;
} entry;

typedef struct {
    entry *oldest, *newest, *survivors;
    size_t cached_bytes, surviving_bytes;
    rng random;
} cache;

static void cache_add(cache *c, size_t size) {
    entry *e = block_new(size);
    *(c->oldest ? &c->newest->next : &c->oldest) = e;
    c->newest = e;
    c->cached_bytes += size;
}

static void cache_evict(cache *c) {
    entry *e = c->oldest;
    c->oldest = e == c->newest ? NULL : e->next;
    c->cached_bytes -= e->size;
    if (rng_below(&c->random, SURVIVING_ONE_IN) != 0) {
        free(e);
        return;
    }
    e->next = c->survivors;
    c->survivors = e;
    c->surviving_bytes += e->size;
}

static void cache_turn_over(cache *c, size_t least_size) {
    for (size_t added = 0; added < BYTES_PER_TICK;) {
        size_t size = rng_between(&c->random, least_size, 2 * least_size);
        cache_add(c, size);
        added += size;
        while (c->oldest && c->cached_bytes > CACHE_BYTES) cache_evict(c);
    }
}

/* Without stdio, which would allocate. */
static uint64_t rss_kib(void) {
    char text[128] = {0}, *resident;
    int file = open("/proc/self/statm", O_RDONLY);
    if (file < 0 || read(file, text, sizeof text - 1) <= 0) fail("cannot read /proc/self/statm");
    close(file);
    (void)strtoull(text, &resident, 10);
    return strtoull(resident, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE) / KIB;
}

uint64_t drifting_server(void) {
    static cache c;
    c.random = rng_seeded(0);
    size_t size = FIRST_SIZE;
    uint64_t start = now_ns(), sum = 0;
    for (uint64_t tick = 1; tick <= TICKS; tick++) {
        if (tick <= BUSY_TICKS) cache_turn_over(&c, size);
        for (size_t i = 0; i < REQUESTS_PER_TICK; i++) serve_request(&c.random);
        size = tick < GROWING_TICKS ? size + size / DRIFT : size - size / DRIFT;
        sleep_until(start + tick * TICK_MS * NS_PER_MS);

        uint64_t rss = rss_kib();
        sum += rss;
        printf("%" PRIu64 " %zu %" PRIu64 "\n", (now_ns() - start) / NS_PER_MS,
               (c.cached_bytes + c.surviving_bytes) / KIB, rss);
    }
    return sum / TICKS;
}
