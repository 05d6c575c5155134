/* A server with a fragmented heap, for docs/growing-server.md. It knows nothing of Quarry. It
 * imports a table when it starts, and then answers queries for ten minutes or SERVER_SECONDS.
 *
 *     cc -g importer.c -o importer */
#include <stdlib.h>
#include <time.h>

enum {
    INDEX_ENTRIES = 100 * 1000,
    ROWS = 500 * 1000,
    ROWS_PER_WARNING = 12,
    QUERIES_PER_TICK = 100,
    TICKS_PER_SECOND = 50,
    DEFAULT_SECONDS = 600,
    NANOSECONDS = 1000 * 1000 * 1000,
};

typedef struct record {
    struct record *next;
    char text[248];
} record;

static record *index_entries, *warnings;

static inline __attribute__((always_inline)) record *push(record *list) {
    record *r = malloc(sizeof *r);
    if (!r) abort();
    *r = (record){.next = list};
    return r;
}

static void free_all(record *list) {
    for (record *next; list; list = next) {
        next = list->next;
        free(list);
    }
}

/* This holds the most, but its entries lie side by side. */
static void build_index(void) {
    for (int i = 0; i < INDEX_ENTRIES; i++) index_entries = push(index_entries);
}

/* The cause: each warning lies among rows that are soon freed, and keeps their page. */
static void note_warning(void) {
    warnings = push(warnings);
}

static void import_rows(void) {
    record *rows = NULL;
    for (int i = 0; i < ROWS; i++) {
        rows = push(rows);
        if (i % ROWS_PER_WARNING == 0) note_warning();
    }
    free_all(rows);
}

static void answer_queries(void) {
    record *answers = NULL;
    for (int i = 0; i < QUERIES_PER_TICK; i++) answers = push(answers);
    free_all(answers);
}

int main(void) {
    const char *wanted = getenv("SERVER_SECONDS");
    long seconds = wanted ? strtol(wanted, NULL, 10) : DEFAULT_SECONDS;
    build_index();
    import_rows();
    for (long tick = 0; tick / TICKS_PER_SECOND < seconds; tick++) {
        answer_queries();
        nanosleep(&(struct timespec){.tv_nsec = NANOSECONDS / TICKS_PER_SECOND}, NULL);
    }
    return 0;
}
