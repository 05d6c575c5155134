#include "support/random.h"

/* SplitMix64. */
uint64_t random_next(random_source *random) {
    uint64_t bits = random->state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

size_t random_below(random_source *random, size_t bound) {
    return random_next(random) % bound;
}

size_t random_size(random_source *random, size_t least, size_t most) {
    size_t doublings = 1;
    while (least << doublings < most) doublings++;
    size_t low = least << random_below(random, doublings);
    size_t high = 2 * low < most ? 2 * low : most;
    return low + random_below(random, high - low + 1);
}

void random_shuffle(random_source *random, void **items, size_t count) {
    for (; count > 1; count--) {
        size_t chosen = random_below(random, count);
        void *item = items[chosen];
        items[chosen] = items[count - 1];
        items[count - 1] = item;
    }
}
