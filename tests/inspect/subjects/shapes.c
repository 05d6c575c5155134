/* Leaves the heap in shapes that its picture must show. */
#include "modes.h"
#include "support/process.h"
#include "support/random.h"
#include "support/thread.h"

/* Takes so many bytes in blocks of one size, then frees all but one in `stride`. */
static void thin_out(size_t bytes, size_t size, size_t stride) {
    size_t count = bytes / size;
    void **blocks = process_map(count * sizeof *blocks);
    for (size_t i = 0; i < count; i++) keep(blocks[i] = malloc(size));
    for (size_t i = 0; i < count; i++)
        if (i % stride != 0) free(blocks[i]);
}

static void *hold_dense_slabs(void *unused) {
    thin_out(8 * MIB, 128, 1);
    return unused;
}

static void pinned(void) {
    thin_out(16 * MIB, 64, 100);
    thin_out(32 * MIB, 256 * KIB, 4);
    keep(malloc(40 * MIB));
    thread_run(hold_dense_slabs, NULL);
}

/* No two neighbouring cells are alike. Little of it is ever touched. */
static void vast(void) {
    enum { BLOCKS = 16 * 1024 };
    random_source random = {1};
    void **blocks = process_map(BLOCKS * sizeof *blocks);
    for (size_t i = 0; i < BLOCKS; i++)
        keep(blocks[i] = malloc(64 * KIB + random_below(&random, 900 * KIB)));
    for (size_t i = 0; i < BLOCKS; i += 2) free(blocks[i]);
}

MODES_MAIN(MODE(pinned), MODE(vast))
