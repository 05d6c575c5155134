/* The synthetic workloads. Each does a fixed amount of seeded work and returns a checksum of what
 * it read back from its blocks, which must be the same under every allocator. */
#ifndef BENCH_WORKLOADS_H
#define BENCH_WORKLOADS_H

#include <stdint.h>

/* small.c */
uint64_t short_lived(void);
uint64_t batches_fifo(void);
uint64_t batches_lifo(void);
uint64_t working_set(void);
uint64_t build_and_drop(void);

/* large.c */
uint64_t mixed_sizes(void);
uint64_t medium_blocks(void);
uint64_t large_buffers(void);
uint64_t realloc_appends(void);
uint64_t realloc_vectors(void);
uint64_t zeroed_blocks(void);
uint64_t aligned_blocks(void);

/* threads.c */
uint64_t producer_consumer(void);
uint64_t medium_messages(void);
uint64_t false_sharing(void);
uint64_t thread_churn(void);
uint64_t many_threads(void);

/* server.c */
uint64_t server(void);

/* requests.c */
uint64_t requests_on_2_threads(void);
uint64_t requests_on_100_threads(void);

/* repeats.c */
uint64_t repeated_job(void);
uint64_t thread_scratch(void);
uint64_t buffer_pool(void);

/* lazy_free.c */
uint64_t lazy_free(void);

/* Probes return a figure that they measured themselves, in place of a checksum. */
uint64_t server_latency(void);        /* ns, the 99.9th percentile of one call */
uint64_t one_thread(void);            /* pairs per second */
uint64_t two_threads(void);           /* pairs per second */
uint64_t few_live_blocks(void);       /* pairs per second */
uint64_t many_live_blocks(void);      /* pairs per second */
uint64_t slowest_free_of_1m(void);    /* ns */
uint64_t slowest_free_of_10m(void);   /* ns */
uint64_t quiet_beside_busy(void);     /* ns, the slowest call */
uint64_t quiet_beside_sleepers(void); /* ns, the slowest call */
uint64_t quiet_after_big_heap(void);  /* ns, the slowest call */
uint64_t lazy_free_sleeps(void);      /* the owner's voluntary context switches */
uint64_t long_server(void);           /* ns for 100,000 requests */
uint64_t drifting_server(void);       /* KiB, the mean RSS */
uint64_t cached_pairs_probe(void);    /* pairs made, for callgrind to divide by */

#endif
