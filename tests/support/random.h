/* Seeded random numbers: a seed gives the same sequence on every host. */
#ifndef QUARRY_SUPPORT_RANDOM_H
#define QUARRY_SUPPORT_RANDOM_H

#include <stddef.h>
#include <stdint.h>

/* Any seed will do: `random_source random = {42};` */
typedef struct {
    uint64_t state;
} random_source;

uint64_t random_next(random_source *random);

/* Uniform in [0, bound). */
size_t random_below(random_source *random, size_t bound);

/* In [least, most], each doubling about as likely as the next, as block sizes are in programs.
 * `least` is at least 1. */
size_t random_size(random_source *random, size_t least, size_t most);

void random_shuffle(random_source *random, void **items, size_t count);

#endif
