/* Small blocks on one thread. */
#include "support.h"
#include "workloads.h"

#include <stdbool.h>

static void *temporary_block(rng *random) {
    return block_new(rng_skewed(random, 8, 128));
}

/* Temporaries: a block dies within a few dozen calls of its birth. */
uint64_t short_lived(void) {
    enum { LIVE = 16, REPLACEMENTS = 15000000 };
    return replace_at_random(LIVE, REPLACEMENTS, temporary_block);
}

enum { SHORTEST_BATCH = 25, LONGEST_BATCH = 6400, BLOCKS_PER_SHAPE = 896000 };

static uint64_t repeat_batch(size_t size, size_t length, bool newest_first) {
    static void *batch[LONGEST_BATCH];
    uint64_t checksum = 0;
    for (size_t done = 0; done < BLOCKS_PER_SHAPE; done += length) {
        for (size_t i = 0; i < length; i++) batch[i] = block_new(size);
        for (size_t i = 0; i < length; i++)
            checksum += block_drop(batch[newest_first ? length - 1 - i : i]);
    }
    return checksum;
}

/* Batches from well inside any thread cache to well beyond, with equal work at each length. */
static uint64_t batches(bool newest_first) {
    static const size_t sizes[] = {16, 56, 200};
    uint64_t checksum = 0;
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        for (size_t length = SHORTEST_BATCH; length <= LONGEST_BATCH; length *= 4)
            checksum += repeat_batch(sizes[i], length, newest_first);
    return checksum;
}

uint64_t batches_fifo(void) {
    return batches(false);
}

uint64_t batches_lifo(void) {
    return batches(true);
}

static void *record_block(rng *random) {
    return block_new(rng_between(random, 16, 512));
}

/* About 125 MiB live, so that nearly every victim and its metadata miss the CPU's caches. */
uint64_t working_set(void) {
    enum { LIVE = 500000, REPLACEMENTS = 600000 };
    return replace_at_random(LIVE, REPLACEMENTS, record_block);
}

typedef struct node {
    struct node *left, *right;
    void *payload;
} node;

static node *tree_build(size_t nodes, rng *random) {
    if (nodes == 0) return NULL;
    node *n = checked(malloc(sizeof *n));
    n->payload = small_block(random);
    n->left = tree_build(nodes / 2, random);
    n->right = tree_build((nodes - 1) / 2, random);
    return n;
}

static uint64_t tree_drop(node *n) {
    if (!n) return 0;
    uint64_t checksum = tree_drop(n->left);
    checksum += tree_drop(n->right);
    checksum += block_drop(n->payload);
    free(n);
    return checksum;
}

/* The heap swings between nothing and 100 MiB: this prices giving memory back too eagerly. */
uint64_t build_and_drop(void) {
    enum { ROUNDS = 4, MEAN_NODE_BYTES = 150, NODES = 100 * MIB / MEAN_NODE_BYTES };
    rng random = rng_seeded(0);
    uint64_t checksum = 0;
    for (int round = 0; round < ROUNDS; round++) checksum += tree_drop(tree_build(NODES, &random));
    return checksum;
}
