/* Holes in a search tree, for the placements that must choose one hole exactly.
 *
 * The tree is a treap: in order of address, or of size and then address, with each hole above
 * those of lower rank. A rank is a keyed hash of the address, so balance takes no space, and the
 * expected depth is logarithmic whatever the program does. Each hole also knows the largest size
 * in its subtree, which leads a search past all that is too small.
 *
 * The smallest hole has two words for all this, the ones that link it in a bucket:
 *
 *                 63                 44 43                           0
 *     links[side] | half of largest/16 | (child ^ this hole) / 16     |     zero for no child
 */
#pragma once

#include "heap/hole.h"

enum { TREE_CHILD_BITS = 44, TREE_HALF_BITS = 64 - TREE_CHILD_BITS };

/* The addresses of a heap's holes may differ only in the bits below this. Whatever the kernel
 * maps unasked is within it. */
#define TREE_REACH (BLOCK_ALIGNMENT << TREE_CHILD_BITS)

_Static_assert(CHUNK_LIMIT <= BLOCK_ALIGNMENT << 2 * TREE_HALF_BITS, "two halves hold any size");

/* An aligned request may not fit a hole that is large enough. After so many of those, a search
 * looks only at holes that fit wherever they lie, or it could have to visit them all. */
enum { TREE_MISFITS_MAX = 64 };

typedef struct tree {
    hole *root;
    bool by_size;
} tree;

/* A hole's place in the tree, unpacked. */
typedef struct tree_node {
    hole *child[2]; /* earlier and later in the order */
    size_t largest;
} tree_node;

INLINE hole *tree_child(const hole *o, uintptr_t link) {
    uintptr_t difference = link * BLOCK_ALIGNMENT % TREE_REACH;
    return difference ? (hole *)((uintptr_t)o ^ difference) : NULL;
}

/* Trusts the hole's header. */
INLINE tree_node tree_unpack(secret key, const hole *o) {
    uintptr_t earlier = (uintptr_t)hole_get_link(key, o, HOLE_NEXT);
    uintptr_t later = (uintptr_t)hole_get_link(key, o, HOLE_PREVIOUS);
    size_t units = later >> TREE_CHILD_BITS << TREE_HALF_BITS | earlier >> TREE_CHILD_BITS;
    return (tree_node){{tree_child(o, earlier), tree_child(o, later)}, units * BLOCK_ALIGNMENT};
}

INLINE uint64_t tree_rank(secret key, const hole *o) {
    return scramble((uintptr_t)o ^ key);
}

INLINE bool tree_precedes(const tree *t, const hole *a, const hole *b) {
    if (t->by_size && hole_size(a) != hole_size(b)) return hole_size(a) < hole_size(b);
    return (uintptr_t)a < (uintptr_t)b;
}

void tree_insert(tree *t, secret key, hole *o);
void tree_remove(tree *t, secret key, hole *o);

/* The size of the largest hole, or zero. */
size_t tree_largest(const tree *t, secret key);

/* Returns the first hole in the order that fits and has `least` bytes or more, checked, or NULL.
 * In a tree by address, holes that end at or below `after` are passed over. */
hole *tree_find(const tree *t, secret key, shape s, size_t least, const char *after);
