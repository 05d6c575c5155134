/* Seeded random numbers, cheap enough not to hide the allocator's cost. */
#ifndef BENCH_RANDOM_H
#define BENCH_RANDOM_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} rng;

static inline rng rng_seeded(uint64_t seed) {
    rng r = {(seed + 1) * 0x9e3779b97f4a7c15u};
    return r;
}

/* Uniform in [0, bound), for a bound of at most 2^32: the high half of Knuth's MMIX generator. */
static inline size_t rng_below(rng *r, size_t bound) {
    r->state = r->state * 6364136223846793005u + 1442695040888963407u;
    return (size_t)(((r->state >> 32) * bound) >> 32);
}

static inline size_t rng_between(rng *r, size_t low, size_t high) {
    return low + rng_below(r, high - low + 1);
}

/* In [low, high), both powers of two, with every doubling equally likely: as in real programs,
 * most blocks are small while most bytes are in the large ones. */
static inline size_t rng_skewed(rng *r, size_t low, size_t high) {
    size_t base = low << rng_below(r, (size_t)__builtin_ctzl(high / low));
    return base + rng_below(r, base);
}

#endif
