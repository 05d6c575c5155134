#include "map/loose.h"

#define LOOSE_BITS_SIZE (LEAF_SPAN / KIB * sizeof(loose_bits))

bool loose_prepare(span memory) {
    for (char *p = align_down(memory.start, LEAF_SPAN); p < memory.end; p += LEAF_SPAN) {
        if (loose_bits_of(p)) continue;
        loose_bits *bits = os_map(NULL, LOOSE_BITS_SIZE, os_page_size);
        if (!bits) return false;
        if (!atomic_compare_exchange_strong(&page_map_leaf(p)->loose, &(loose_bits *){NULL}, bits))
            os_unmap_quietly(span_of(bits, LOOSE_BITS_SIZE));
    }
    return true;
}
