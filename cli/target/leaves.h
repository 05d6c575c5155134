/* The target's page map (map/page_map.h), read from outside. */
#pragma once

#include "target/pages.h"

typedef struct leaf_place {
    uintptr_t start;       /* of the addresses that it describes */
    uintptr_t leaf, loose; /* where it is, and its loose bits or zero */
} leaf_place;

typedef struct leaves {
    leaf_place *places; /* in the order of `start` */
    size_t count;
    page_reader entries, bits;
} leaves;

/* Reads no more leaves than fit in so many bytes, since damaged ones may overlap. */
void leaves_read(leaves *l, const target *t, size_t bytes);
void leaves_free(leaves *l);

/* The class of the slab that has the address, or NO_CLASS. */
size_class leaves_slab_class(leaves *l, uintptr_t address);

/* The first address from `from` up to `end` at which a loose block starts; or else `end`. */
uintptr_t leaves_loose_start(leaves *l, uintptr_t from, uintptr_t end);

/* Where the loose block ends, which is no later than `end`. */
uintptr_t leaves_loose_end(leaves *l, uintptr_t block, uintptr_t end);

/* The size of the direct mapping that starts at this address of a leaf's, or zero. */
size_t leaves_direct_size(leaves *l, const leaf_place *place, uintptr_t address);
