#include "profile/profile.h"

#include <math.h>
#include <stdlib.h>

#define ESTIMATE_MAX 0x1p62 /* protobuf's numbers are signed */

double weight_of_sample(size_t size, size_t mean) {
    return mean == 1 || size == 0 ? 1 : -1 / expm1(-(double)size / (double)mean);
}

size_t rounded(double estimate) {
    return (size_t)llround(fmin(estimate, ESTIMATE_MAX));
}

double entry_bytes(const profile_entry *e, measure m) {
    return m == MEASURE_PINNED ? e->pinned : e->live * (double)e->size;
}

double profile_bytes(const profile *p, measure m) {
    double bytes = 0;
    for (size_t i = 0; i < p->count; i++) bytes += entry_bytes(&p->entries[i], m);
    return bytes;
}

void profile_free(profile *p) {
    free(p->entries);
    free(p->memory_map);
    free(p->program);
}
