/* Holes sorted by size, to find one that fits in constant time.
 *
 * Each row covers a doubling of size, in 16 bins; the first covers 0 to 255. A bin is a doubly
 * linked list, newest first. One bitmap says which rows have holes, and one per row which bins. */
#pragma once

#include "heap/hole.h"

enum {
    BIN_ROW_SHIFT = 4,
    BINS_PER_ROW = 1 << BIN_ROW_SHIFT,
    BIN_FIRST_ROW_SHIFT = 8,
    BIN_ROWS = TAG_CHECK_SHIFT - BIN_FIRST_ROW_SHIFT + 1,
    BIN_COUNT = BIN_ROWS * BINS_PER_ROW,
};

typedef struct bins {
    uint64_t rows_in_use;
    uint16_t bins_in_use[BIN_ROWS];
    hole *first[BIN_COUNT];
} bins;

INLINE unsigned bin_of(size_t size) {
    unsigned log = floor_log2(size | 1 << BIN_FIRST_ROW_SHIFT);
    return (log - BIN_FIRST_ROW_SHIFT) * BINS_PER_ROW + (unsigned)(size >> (log - BIN_ROW_SHIFT));
}

INLINE void bins_insert(bins *b, secret key, hole *o, size_t size) {
    unsigned bin = bin_of(size), row = bin / BINS_PER_ROW;
    hole *next = b->first[bin];
    b->first[bin] = o;
    if (next) {
        hole_set_link(key, o, HOLE_NEXT, next);
        hole_set_link(key, next, HOLE_PREVIOUS, o);
    }
    b->bins_in_use[row] |= 1U << bin % BINS_PER_ROW;
    b->rows_in_use |= (uint64_t)1 << row;
}

/* The hole must have passed hole_check. */
INLINE void bins_remove(bins *b, secret key, hole *o, size_t size) {
    hole *next = hole_get_link(key, o, HOLE_NEXT), *previous = hole_get_link(key, o, HOLE_PREVIOUS);
    if (next) hole_set_link(key, next, HOLE_PREVIOUS, previous);
    if (previous) {
        hole_set_link(key, previous, HOLE_NEXT, next);
        return;
    }
    unsigned bin = bin_of(size), row = bin / BINS_PER_ROW;
    b->first[bin] = next;
    b->bins_in_use[row] &= ~((unsigned)!next << bin % BINS_PER_ROW);
    b->rows_in_use &= ~((uint64_t)!b->bins_in_use[row] << row);
}

/* Returns a checked hole that fits and is among the smallest that do, or NULL. */
hole *bins_find(const bins *b, secret key, shape s);

/* The same, trying so many holes that may not fit before it turns to those that must. */
hole *bins_search(const bins *b, secret key, shape s, int tries);

/* Returns a checked hole from the highest bin in use, or NULL. */
hole *bins_largest(const bins *b, secret key);
