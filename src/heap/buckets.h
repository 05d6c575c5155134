/* Holes sorted by size, to find one that fits in constant time.
 *
 * Each row covers a doubling of size, in 16 buckets; the first covers 0 to 255. A bucket is a
 * doubly linked list, newest first. One bitmap says which rows have holes, and one per row which
 * buckets. */
#pragma once

#include "heap/hole.h"

enum {
    BUCKET_ROW_SHIFT = 4,
    BUCKETS_PER_ROW = 1 << BUCKET_ROW_SHIFT,
    BUCKET_FIRST_ROW_SHIFT = 8,
    BUCKET_ROWS = TAG_CHECK_SHIFT - BUCKET_FIRST_ROW_SHIFT + 1,
    BUCKET_COUNT = BUCKET_ROWS * BUCKETS_PER_ROW,
};

typedef struct buckets {
    uint64_t rows_in_use;
    uint16_t buckets_in_use[BUCKET_ROWS];
    hole *first[BUCKET_COUNT];
} buckets;

INLINE unsigned bucket_of(size_t size) {
    unsigned log = floor_log2(size | 1 << BUCKET_FIRST_ROW_SHIFT);
    return (log - BUCKET_FIRST_ROW_SHIFT) * BUCKETS_PER_ROW +
           (unsigned)(size >> (log - BUCKET_ROW_SHIFT));
}

INLINE void buckets_insert(buckets *b, secret key, hole *o, size_t size) {
    unsigned bucket = bucket_of(size), row = bucket / BUCKETS_PER_ROW;
    hole *next = b->first[bucket];
    b->first[bucket] = o;
    if (next) {
        hole_set_link(key, o, HOLE_NEXT, next);
        hole_set_link(key, next, HOLE_PREVIOUS, o);
    }
    b->buckets_in_use[row] |= 1U << bucket % BUCKETS_PER_ROW;
    b->rows_in_use |= (uint64_t)1 << row;
}

/* The hole must have passed hole_check. */
INLINE void buckets_remove(buckets *b, secret key, hole *o, size_t size) {
    hole *next = hole_get_link(key, o, HOLE_NEXT), *previous = hole_get_link(key, o, HOLE_PREVIOUS);
    if (next) hole_set_link(key, next, HOLE_PREVIOUS, previous);
    if (previous) {
        hole_set_link(key, previous, HOLE_NEXT, next);
        return;
    }
    unsigned bucket = bucket_of(size), row = bucket / BUCKETS_PER_ROW;
    b->first[bucket] = next;
    b->buckets_in_use[row] &= ~((unsigned)!next << bucket % BUCKETS_PER_ROW);
    b->rows_in_use &= ~((uint64_t)!b->buckets_in_use[row] << row);
}

/* Returns a checked hole that fits and is among the smallest that do, or NULL. */
hole *buckets_find(const buckets *b, secret key, shape s);

/* The same, trying so many holes that may not fit before it turns to those that must. */
hole *buckets_search(const buckets *b, secret key, shape s, int tries);

/* Returns the checked hole after this one, in its bucket or a higher one, or NULL. */
hole *buckets_next(const buckets *b, secret key, const hole *o);

/* Returns a checked hole from the highest bucket in use, or NULL. */
hole *buckets_largest(const buckets *b, secret key);
