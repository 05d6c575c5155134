#include "heap/bins.h"

/* Holes in the request's own bin, and for an aligned request in some above it, may or may not fit.
 * Trying a few lets a freed block's hole serve the next like it; trying all could take for ever. */
enum { PLAIN_TRIES = 4, ALIGNED_TRIES = 8 };

/* The first bin from `bin` on that has a hole, or BIN_COUNT. */
INLINE unsigned first_bin_in_use(const bins *b, unsigned bin) {
    if (bin >= BIN_COUNT) return BIN_COUNT;
    unsigned row = bin / BINS_PER_ROW;
    unsigned in_row = b->bins_in_use[row] >> bin % BINS_PER_ROW;
    if (in_row) return bin + (unsigned)__builtin_ctz(in_row);

    uint64_t rows_above = b->rows_in_use >> (row + 1);
    if (!rows_above) return BIN_COUNT;
    row += 1 + (unsigned)__builtin_ctzll(rows_above);
    return row * BINS_PER_ROW + (unsigned)__builtin_ctz(b->bins_in_use[row]);
}

INLINE hole *first_hole(const bins *b, secret key, unsigned bin) {
    if (bin == BIN_COUNT) return NULL;
    hole_check(key, b->first[bin]);
    return b->first[bin];
}

INLINE hole *search_bins(const bins *b, secret key, shape s, int tries) {
    hole *o = first_hole(b, key, first_bin_in_use(b, bin_of(s.size)));
    while (o && !hole_fits(o, s)) {
        if (--tries == 0)
            return first_hole(b, key, first_bin_in_use(b, bin_of(shape_worst_case(s)) + 1));
        hole *next = hole_get_link(key, o, HOLE_NEXT);
        if (next) hole_check(key, next);
        o = next ? next : first_hole(b, key, first_bin_in_use(b, bin_of(hole_size(o)) + 1));
    }
    return o;
}

hole *bins_find(const bins *b, secret key, shape s) {
    return search_bins(b, key, s, s.alignment <= BLOCK_ALIGNMENT ? PLAIN_TRIES : ALIGNED_TRIES);
}

hole *bins_search(const bins *b, secret key, shape s, int tries) {
    return search_bins(b, key, s, tries);
}

hole *bins_largest(const bins *b, secret key) {
    if (!b->rows_in_use) return NULL;
    unsigned row = floor_log2(b->rows_in_use);
    return first_hole(b, key, row * BINS_PER_ROW + floor_log2(b->bins_in_use[row]));
}
