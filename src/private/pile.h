/* A pile: a LIFO list of freed chunks that have not been merged. Each bears a mark (freed.h). */
#pragma once

#include "heap/heap.h"

typedef struct pile {
    freed *top;
    size_t count, bytes;
} pile;

/* Changes what a used chunk is said to hold. */
INLINE void chunk_set_kind(secret key, chunk *c, unsigned kind) {
    tag t = chunk_checked_tag(key, c);
    chunk_set_tag(key, c, tag_size(t), (tag_flags(t) & ~(unsigned)TAG_KIND) | kind);
}

/* A position in a pile is the entry above it, or NULL for the top. */
INLINE freed *pile_at(const pile *l, secret key, const freed *above) {
    return above ? freed_follow(key, above) : l->top;
}

INLINE void pile_relink(pile *l, secret key, freed *above, freed *entry) {
    if (above)
        freed_set(key, above, entry);
    else
        l->top = entry;
}

INLINE void pile_insert(pile *l, secret key, freed *above, chunk *c) {
    freed_set(key, chunk_block(c), pile_at(l, key, above));
    pile_relink(l, key, above, chunk_block(c));
    l->count++;
    l->bytes += chunk_size(c);
}

/* There must be an entry at the position. */
INLINE chunk *pile_remove(pile *l, secret key, freed *above) {
    freed *entry = pile_at(l, key, above);
    pile_relink(l, key, above, freed_follow(key, entry));
    freed_erase(entry);
    l->count--;
    l->bytes -= tag_size(chunk_checked_tag(key, chunk_of(entry)));
    return chunk_of(entry);
}
