#include "heap/buckets.h"

/* Holes in the request's own bucket, and for an aligned request in some above it, may or may not
 * fit. Trying a few lets a freed block's hole serve the next like it; trying all could take for
 * ever. */
enum { PLAIN_TRIES = 4, ALIGNED_TRIES = 8 };

/* The first bucket from `bucket` on that has a hole, or BUCKET_COUNT. */
INLINE unsigned first_bucket_in_use(const buckets *b, unsigned bucket) {
    if (bucket >= BUCKET_COUNT) return BUCKET_COUNT;
    unsigned row = bucket / BUCKETS_PER_ROW;
    unsigned in_row = b->buckets_in_use[row] >> bucket % BUCKETS_PER_ROW;
    if (in_row) return bucket + (unsigned)__builtin_ctz(in_row);

    uint64_t rows_above = b->rows_in_use >> (row + 1);
    if (!rows_above) return BUCKET_COUNT;
    row += 1 + (unsigned)__builtin_ctzll(rows_above);
    return row * BUCKETS_PER_ROW + (unsigned)__builtin_ctz(b->buckets_in_use[row]);
}

INLINE hole *first_hole(const buckets *b, secret key, unsigned bucket) {
    if (bucket == BUCKET_COUNT) return NULL;
    hole_check(key, b->first[bucket]);
    return b->first[bucket];
}

INLINE hole *next_hole(const buckets *b, secret key, const hole *o) {
    hole *next = hole_get_link(key, o, HOLE_NEXT);
    if (next) hole_check(key, next);
    return next ? next : first_hole(b, key, first_bucket_in_use(b, bucket_of(hole_size(o)) + 1));
}

INLINE hole *search_buckets(const buckets *b, secret key, shape s, int tries) {
    hole *o = first_hole(b, key, first_bucket_in_use(b, bucket_of(s.size)));
    while (o && !hole_fits(o, s)) {
        if (--tries == 0)
            return first_hole(b, key, first_bucket_in_use(b, bucket_of(shape_worst_case(s)) + 1));
        o = next_hole(b, key, o);
    }
    return o;
}

hole *buckets_find(const buckets *b, secret key, shape s) {
    return search_buckets(b, key, s, s.alignment <= BLOCK_ALIGNMENT ? PLAIN_TRIES : ALIGNED_TRIES);
}

hole *buckets_search(const buckets *b, secret key, shape s, int tries) {
    return search_buckets(b, key, s, tries);
}

hole *buckets_next(const buckets *b, secret key, const hole *o) {
    return next_hole(b, key, o);
}

hole *buckets_largest(const buckets *b, secret key) {
    if (!b->rows_in_use) return NULL;
    unsigned row = floor_log2(b->rows_in_use);
    return first_hole(b, key, row * BUCKETS_PER_ROW + floor_log2(b->buckets_in_use[row]));
}
