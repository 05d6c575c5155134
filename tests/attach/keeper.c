/* A process whose profile is known. It obeys one word on each line of standard input, and answers
 * each with a line. It is idle until told to work. */
#include "support/random.h"
#include "support/require.h"

#include <poll.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

enum {
    SIZE = 128,
    KEPT_BLOCKS = (2 << 20) / SIZE, /* by the table, and about as many survivors */
    SURVIVAL_ODDS = 24,
    DRIPS = 1000,
};

static void *volatile kept;

/* Each function has a byte of its own, or the compiler would merge them. */
static inline __attribute__((always_inline)) void **add_block(void *list, int byte) {
    void **block = malloc(SIZE);
    REQUIRE(block);
    *(void **)memset(block, byte, SIZE) = list;
    return block;
}

static NOINLINE void fill_table(void) {
    for (size_t i = 0; i < KEPT_BLOCKS; i++) kept = add_block(kept, 1);
}

static NOINLINE void keep_survivor(void) {
    kept = add_block(kept, 2);
}

static NOINLINE void drip(void) {
    for (size_t i = 0; i < DRIPS; i++) kept = add_block(kept, 3);
}

/* The survivors have the size of the table's blocks, so only their places tell them apart. */
static NOINLINE void serve_requests(bool is_periodic) {
    random_source random = {21};
    void **passing = NULL;
    for (size_t i = 0; i < (size_t)KEPT_BLOCKS * SURVIVAL_ODDS; i++) {
        if (is_periodic ? i % SURVIVAL_ODDS : random_below(&random, SURVIVAL_ODDS))
            passing = add_block(passing, 4);
        else
            keep_survivor();
    }
    for (void **next; passing; passing = next) {
        next = *passing;
        free(passing);
    }
}

/* Each buffer that is kept is rounded up into another page, and pins what is free there. */
static NOINLINE void keep_buffers(void) {
    enum { BUFFERS = 500, BUFFER_SIZE = 33000 };
    static void *buffers[BUFFERS];
    for (size_t i = 0; i < BUFFERS; i++) {
        REQUIRE(buffers[i] = malloc(BUFFER_SIZE));
        memset(buffers[i], 5, BUFFER_SIZE);
    }
    for (size_t i = 0; i < BUFFERS; i += 2) free(buffers[i]);
}

static void churn(void) {
    for (size_t i = 0; i < 300; i++) free(malloc(1));
}

int main(void) {
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); /* for a host with Yama */
    for (bool is_working = false;;) {
        struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
        while (is_working && poll(&input, 1, 2) <= 0) churn();
        char line[32] = "";
        if (read(STDIN_FILENO, line, sizeof line - 1) <= 0) return EXIT_SUCCESS;
        if (strcmp(line, "table\n") == 0) fill_table();
        if (strcmp(line, "random\n") == 0) serve_requests(false);
        if (strcmp(line, "periodic\n") == 0) serve_requests(true);
        if (strcmp(line, "buffers\n") == 0) keep_buffers();
        if (strcmp(line, "drip\n") == 0) drip();
        is_working |= strcmp(line, "work\n") == 0;
        REQUIRE(write(STDOUT_FILENO, "ok\n", 3) == 3);
    }
}
