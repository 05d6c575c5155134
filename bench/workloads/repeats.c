/* Much memory that is freed and soon needed again. These price giving it back too early. */
#include "support.h"
#include "workloads.h"

static void *job_block(rng *random) {
    return block_new(rng_skewed(random, 64, 64 * KIB));
}

/* A batch job that takes 300 MiB, frees it all and starts again. */
uint64_t repeated_job(void) {
    enum { JOBS = 4, MEAN_BLOCK_BYTES = 9821, BLOCKS = 300 * MIB / MEAN_BLOCK_BYTES };
    uint64_t checksum = 0;
    for (size_t job = 0; job < JOBS; job++) {
        pool p = pool_create(BLOCKS, job, job_block);
        checksum += pool_destroy(&p);
    }
    return checksum;
}

/* Every other task takes its scratch in one piece, and the rest in pieces of up to 1 MiB. */
static uint64_t run_task(size_t task, rng *random) {
    enum { SCRATCH = 10 * MIB, SMALLEST = 16 * KIB };
    void *pieces[SCRATCH / SMALLEST];
    size_t count = 0;
    for (size_t taken = 0; taken < SCRATCH; taken += block_size(pieces[count++]))
        pieces[count] = block_new(task % 2 ? SCRATCH : rng_skewed(random, SMALLEST, MIB));
    uint64_t checksum = 0;
    for (size_t i = 0; i < count; i++) checksum += block_drop(pieces[i]);
    return checksum;
}

/* The threads keep in step, or on few cores each would finish before the next began. */
static uint64_t run_tasks(size_t index, void *in_step) {
    enum { STEPS = 10, TASKS_PER_STEP = 20 };
    rng random = rng_seeded(index);
    uint64_t checksum = 0;
    for (size_t step = 0; step < STEPS; step++) {
        for (size_t task = 0; task < TASKS_PER_STEP; task++) checksum += run_task(task, &random);
        pthread_barrier_wait(in_step);
    }
    return checksum;
}

/* Each thread needs 10 MiB of scratch for each of its tasks. */
uint64_t thread_scratch(void) {
    enum { THREADS = 8 };
    pthread_barrier_t in_step;
    pthread_barrier_init(&in_step, NULL, THREADS);
    uint64_t checksum = run_threads(THREADS, run_tasks, &in_step);
    pthread_barrier_destroy(&in_step);
    return checksum;
}

static void *pooled_buffer(rng *random) {
    return block_new(rng_between(random, 5 * MIB, 25 * MIB));
}

/* Unlike large_buffers, most of the work is in replacing buffers, not in their first filling. */
uint64_t buffer_pool(void) {
    enum { LIVE = 20, REPLACEMENTS = 120 };
    return replace_at_random(LIVE, REPLACEMENTS, pooled_buffer);
}
