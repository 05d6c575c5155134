/* A lazy free, as in Redis: the owner of a large table hands it to a second thread, which frees its
 * blocks in random order while the owner goes on working. */
#include "stopwatch.h"
#include "workloads.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { TABLE_BLOCKS = 3000000, COMMANDS = 1000000 };

typedef struct {
    pool table;
    pthread_t thread;
    uint64_t checksum;
    atomic_bool done;
} disposal;

static void *dispose(void *argument) {
    disposal *d = argument;
    enum { LOOK_AHEAD = 16 }; /* or most of the time would go to this loop's own cache misses */
    void **blocks = d->table.blocks;
    uint64_t checksum = 0;
    for (size_t i = 0; i < TABLE_BLOCKS; i++) {
        if (i + LOOK_AHEAD < TABLE_BLOCKS) __builtin_prefetch(blocks[i + LOOK_AHEAD]);
        checksum += block_drop(blocks[i]);
    }
    free(blocks);
    d->checksum = checksum;
    atomic_store(&d->done, true);
    return NULL;
}

static void *entry_block(rng *random) {
    return block_new(rng_skewed(random, 16, 256));
}

static void disposal_start(disposal *d) {
    d->table = pool_create(TABLE_BLOCKS, 0, entry_block);
    pool_shuffle(&d->table);
    d->thread = thread_start(dispose, d);
}

typedef struct {
    void **newest; /* an entry's second word points to the one before it */
    rng random;
} database;

/* The owner fills a new table. It keeps what it takes, so no cache can spare it its arena. */
static uint64_t run_command(database *db) {
    void *request = small_block(&db->random);
    void **entry = entry_block(&db->random);
    entry[1] = db->newest;
    db->newest = entry;
    return block_drop(request);
}

uint64_t lazy_free(void) {
    static disposal d;
    static database db;
    uint64_t checksum = 0;
    disposal_start(&d);
    for (size_t i = 0; i < COMMANDS; i++) checksum += run_command(&db);
    pthread_join(d.thread, NULL);
    return checksum + d.checksum;
}

/* Two threads that take turns on one CPU would hardly ever meet at a lock. */
static void keep_apart_from(pthread_t other) {
    cpu_set_t rest, own;
    int cpu = sched_getcpu();
    if (cpu < 0 || sched_getaffinity(0, sizeof rest, &rest) != 0 || CPU_COUNT(&rest) < 2) return;
    CPU_ZERO(&own);
    CPU_SET(cpu, &own);
    CPU_CLR(cpu, &rest);
    pthread_setaffinity_np(other, sizeof rest, &rest);
    pthread_setaffinity_np(pthread_self(), sizeof own, &own);
}

/* Here the owner works for as long as the other thread frees, or until its new table is as large.
 */
uint64_t lazy_free_sleeps(void) {
    static disposal d;
    static database db;
    disposal_start(&d);
    keep_apart_from(d.thread);
    uint64_t before = thread_sleeps();
    for (size_t i = 0; i < TABLE_BLOCKS && !atomic_load(&d.done); i++) run_command(&db);
    uint64_t sleeps = thread_sleeps() - before;
    pthread_join(d.thread, NULL);
    return sleeps;
}
