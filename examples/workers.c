/* Threads that allocate with plain malloc and free each other's blocks, and what Quarry says of it.
 *
 *     cc -pthread workers.c -lquarry */
#include <quarry.h>

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WORKERS = 4, MESSAGES_EACH = 500000, MAILBOXES = 100000 };

static char *_Atomic mailboxes[MAILBOXES];

/* Leaves messages in random mailboxes, and frees what was there, whoever wrote it. */
static void *work(void *seed_pointer) {
    unsigned *seed = seed_pointer;
    for (int i = 0; i < MESSAGES_EACH; i++) {
        size_t size = 16 + (size_t)rand_r(seed) % (i % 100 ? 500 : 20000);
        char *message = malloc(size);
        if (!message) abort();
        memset(message, '.', size);
        free(atomic_exchange(&mailboxes[rand_r(seed) % MAILBOXES], message));
    }
    return NULL;
}

static quarry_stats print_stats(const char *when) {
    quarry_stats s;
    quarry_get_stats(&s, sizeof s);
    printf("%-18s %9zu %9zu %9zu %9zu %9zu %9zu\n", when, s.live / 1024, s.cached / 1024,
           s.free_resident / 1024, s.released / 1024, s.mapped / 1024, s.peak / 1024);
    return s;
}

int main(void) {
    printf("Quarry %s: %d threads exchange %d blocks.\n\n", quarry_version(), WORKERS,
           WORKERS * MESSAGES_EACH);
    printf("%-18s %9s %9s %9s %9s %9s %9s\n", "KiB", "live", "cached", "free", "released", "mapped",
           "peak");
    print_stats("at the start");

    pthread_t workers[WORKERS];
    unsigned seeds[WORKERS];
    for (unsigned i = 0; i < WORKERS; i++) {
        seeds[i] = i;
        if (pthread_create(&workers[i], NULL, work, &seeds[i]) != 0) abort();
    }
    for (int i = 0; i < WORKERS; i++) pthread_join(workers[i], NULL);
    quarry_stats busy = print_stats("after the work");

    for (int i = 0; i < MAILBOXES; i++) free(mailboxes[i]);
    print_stats("after freeing all");
    quarry_trim();
    print_stats("after a trim");

    const char *problem = quarry_verify();
    printf("\nArenas used: %zu. Heap check: %s.\n", busy.arenas, problem ? problem : "passed");
    return problem || busy.live == 0; /* zero would mean that another malloc did the work */
}
