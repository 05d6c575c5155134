/* A process whose memory is known. It obeys one word on each line of standard input, and answers
 * each with a line. Every way of holding memory takes about BATCH bytes. */
#include "support/random.h"
#include "support/require.h"
#include "support/thread.h"

#include <quarry/heap.h>

#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

enum { KIB = 1024, PAGE = 4 * KIB, BATCH = 32 * KIB * KIB };

static void *volatile kept;

static void *filled(void *block, size_t size) {
    REQUIRE(block && block != MAP_FAILED);
    return memset(block, 1, size);
}

/* Allocates a batch, and then frees all but one block in so many; or with zero, all. */
static void keep_one_in(size_t many, size_t size) {
    void *list = NULL;
    for (size_t i = 0; i < BATCH / size; i++) {
        void **block = filled(malloc(size), size);
        *block = list;
        list = block;
    }
    for (size_t i = 1; list; i++) {
        void *block = list;
        list = *(void **)block;
        if (!many || i % many) free(block);
    }
}

/* ---- In Quarry ---- */

static void leak(void) {
    keep_one_in(1, 480);
}

static void fill_table(void) {
    keep_one_in(1, 64);
}

static void leak_large(void) {
    kept = filled(malloc(BATCH), BATCH);
}

static void leak_zeros(void) {
    kept = memset(filled(malloc(BATCH), BATCH), 0, BATCH);
}

/* A survivor in each page. */
static void pin(void) {
    keep_one_in(PAGE / 64 - 2, 64);
}

/* A survivor in each slab, which keeps one page of the four. */
static void pin_sparsely(void) {
    keep_one_in(4 * PAGE / 64, 64);
}

static void pin_chunks(void) {
    keep_one_in(2, 2000);
}

/* Memory that was needed again may stay. */
static void earn_reserve(void) {
    for (int round = 0; round < 4; round++) keep_one_in(0, 300 * KIB);
}

static void fill_private_heap(void) {
    quarry_heap_config config = {.name = "sessions"};
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, NULL);
    for (size_t i = 0; i < BATCH / KIB; i++) filled(quarry_heap_malloc(heap, KIB - 8), KIB - 8);
}

/* The kernel shows its one page of zeros in all of it. */
static void only_read(void) {
    const volatile char *block = kept = calloc(1, BATCH);
    for (size_t at = 0; at < BATCH; at += PAGE) REQUIRE(block[at] == 0);
}

static void trim(void) {
    malloc_trim(0);
}

/* ---- Outside it ---- */

static void map(int kind) {
    filled(mmap(NULL, BATCH, PROT_READ | PROT_WRITE, kind | MAP_ANONYMOUS, -1, 0), BATCH);
}

static void map_privately(void) {
    map(MAP_PRIVATE);
}

static void map_shared(void) {
    map(MAP_SHARED);
}

/* ---- Change ---- */

static void *churn_for_ever(void *unused) {
    static _Thread_local void *blocks[2048];
    for (random_source r = {1};;) {
        size_t i = random_below(&r, COUNT_OF(blocks)), size = random_size(&r, 16, 32 * KIB);
        free(blocks[i]);
        blocks[i] = filled(malloc(size), size);
    }
    return unused;
}

static void churn(void) {
    for (int i = 0; i < 2; i++) thread_start(churn_for_ever, NULL);
}

/* The child lives until its parent ends. */
static void fork_worker(void) {
    int ready[2];
    REQUIRE(pipe(ready) == 0);
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
        keep_one_in(1, 4000);
        close(ready[1]);
        for (;;) pause();
    }
    close(ready[1]);
    REQUIRE(read(ready[0], &(char){0}, 1) == 0);
    close(ready[0]);
}

static const struct {
    const char *line;
    void (*obey)(void);
} orders[] = {{"leak\n", leak},
              {"table\n", fill_table},
              {"large\n", leak_large},
              {"zeros\n", leak_zeros},
              {"pin\n", pin},
              {"sparse\n", pin_sparsely},
              {"chunks\n", pin_chunks},
              {"reserve\n", earn_reserve},
              {"private\n", fill_private_heap},
              {"read\n", only_read},
              {"trim\n", trim},
              {"map\n", map_privately},
              {"share\n", map_shared},
              {"churn\n", churn},
              {"worker\n", fork_worker}};

int main(void) {
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); /* for a host with Yama */
    for (char line[32] = ""; read(STDIN_FILENO, line, sizeof line - 1) > 0;
         memset(line, 0, sizeof line)) {
        for (size_t i = 0; i < COUNT_OF(orders); i++)
            if (strcmp(line, orders[i].line) == 0) orders[i].obey();
        REQUIRE(write(STDOUT_FILENO, "ok\n", 3) == 3);
    }
}
