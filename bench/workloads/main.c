/* Runs the workload or probe named on the command line and prints its result. */
#include "support.h"
#include "workloads.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    uint64_t (*run)(void);
} workloads[] = {
    {"short-lived", short_lived},
    {"batches-fifo", batches_fifo},
    {"batches-lifo", batches_lifo},
    {"working-set", working_set},
    {"server", server},
    {"producer-consumer", producer_consumer},
    {"medium-messages", medium_messages},
    {"false-sharing", false_sharing},
    {"thread-churn", thread_churn},
    {"64-threads", many_threads},
    {"requests-2", requests_on_2_threads},
    {"requests-100", requests_on_100_threads},
    {"mixed-sizes", mixed_sizes},
    {"medium-blocks", medium_blocks},
    {"large-buffers", large_buffers},
    {"build-and-drop", build_and_drop},
    {"realloc-appends", realloc_appends},
    {"realloc-vectors", realloc_vectors},
    {"calloc", zeroed_blocks},
    {"aligned", aligned_blocks},
    {"repeated-job", repeated_job},
    {"thread-scratch", thread_scratch},
    {"buffer-pool", buffer_pool},
    {"lazy-free", lazy_free},
    {"long-server", long_server},
    {"latency", server_latency},
    {"scaling-1", one_thread},
    {"scaling-2", two_threads},
    {"live-1x", few_live_blocks},
    {"live-10x", many_live_blocks},
    {"slowest-free-1m", slowest_free_of_1m},
    {"slowest-free-10m", slowest_free_of_10m},
    {"quiet-busy", quiet_beside_busy},
    {"quiet-sleepers", quiet_beside_sleepers},
    {"quiet-big-heap", quiet_after_big_heap},
    {"lazy-free-sleeps", lazy_free_sleeps},
    {"drifting-server", drifting_server},
    {"instructions", cached_pairs_probe},
};

int main(int argc, char **argv) {
    for (size_t i = 0; argc == 2 && i < COUNT_OF(workloads); i++) {
        if (strcmp(argv[1], workloads[i].name) == 0) {
            printf("%" PRIu64 "\n", workloads[i].run());
            return EXIT_SUCCESS;
        }
    }
    fputs("usage: workloads NAME, which is one of:\n", stderr);
    for (size_t i = 0; i < COUNT_OF(workloads); i++) fprintf(stderr, "  %s\n", workloads[i].name);
    return EXIT_FAILURE;
}
