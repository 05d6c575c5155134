#include "heap/tree.h"

enum { EARLIER, LATER };
enum { CHILD_BITS = 44, HALF_BITS = 64 - CHILD_BITS };

_Static_assert(CHUNK_LIMIT / BLOCK_ALIGNMENT <= (size_t)1 << 2 * HALF_BITS,
               "two halves hold a size");

_Static_assert(TREE_REACH / BLOCK_ALIGNMENT == (size_t)1 << CHILD_BITS, "the rest holds a child");

/* ---- Nodes ---- */

tree_node tree_unpack(secret key, const hole *o) {
    tree_node n = {0};
    for (int side = EARLIER; side <= LATER; side++) {
        uintptr_t packed = (uintptr_t)hole_get_link(key, o, (hole_link)side);
        uintptr_t difference = (packed << HALF_BITS >> HALF_BITS) * BLOCK_ALIGNMENT;
        n.child[side] = difference ? (hole *)((uintptr_t)o ^ difference) : NULL;
        n.largest |= (packed >> CHILD_BITS << side * HALF_BITS) * BLOCK_ALIGNMENT;
    }
    return n;
}

INLINE tree_node read_node(secret key, const hole *o) {
    hole_check(key, o);
    return tree_unpack(key, o);
}

INLINE hole *write_node(secret key, hole *o, tree_node n) {
    for (int side = EARLIER; side <= LATER; side++) {
        uintptr_t difference = n.child[side] ? (uintptr_t)o ^ (uintptr_t)n.child[side] : 0;
        uintptr_t half = n.largest / BLOCK_ALIGNMENT >> side * HALF_BITS << CHILD_BITS;
        hole_set_link(key, o, (hole_link)side, (hole *)(half | difference / BLOCK_ALIGNMENT));
    }
    return o;
}

INLINE size_t largest_under(secret key, const hole *o) {
    return o ? read_node(key, o).largest : 0;
}

/* Writes a node whose `largest` is out of date. */
static hole *recount_node(secret key, hole *o, tree_node n) {
    n.largest = max_size(largest_under(key, n.child[EARLIER]), largest_under(key, n.child[LATER]));
    n.largest = max_size(n.largest, hole_size(o));
    return write_node(key, o, n);
}

uint64_t tree_rank(secret key, const hole *o) {
    return scramble((uintptr_t)o ^ key);
}

/* ---- Changing the tree. Each function returns the new root of the subtree that it was given. ----
 */

/* Parts a subtree into the holes before `o` and those after: the children that `o` is to have. */
static tree_node part_around(const tree *t, secret key, hole *root, const hole *o) {
    if (!root) return (tree_node){0};
    tree_node n = read_node(key, root);
    int side = tree_precedes(t, root, o);
    tree_node parts = part_around(t, key, n.child[side], o);
    n.child[side] = parts.child[!side];
    parts.child[!side] = recount_node(key, root, n);
    return parts;
}

static hole *insert_under(const tree *t, secret key, hole *root, hole *o) {
    if (!root || tree_rank(key, o) > tree_rank(key, root))
        return recount_node(key, o, part_around(t, key, root, o));
    tree_node n = read_node(key, root);
    int side = tree_precedes(t, root, o);
    n.child[side] = insert_under(t, key, n.child[side], o);
    n.largest = max_size(n.largest, hole_size(o));
    return write_node(key, root, n);
}

/* Makes one subtree of a node's two. */
static hole *join_children(secret key, tree_node pair) {
    if (!pair.child[EARLIER] || !pair.child[LATER]) return pair.child[!pair.child[EARLIER]];
    int side = tree_rank(key, pair.child[LATER]) > tree_rank(key, pair.child[EARLIER]);
    hole *root = pair.child[side];
    tree_node n = read_node(key, root);
    pair.child[side] = n.child[!side];
    n.child[!side] = join_children(key, pair);
    return recount_node(key, root, n);
}

static hole *remove_under(const tree *t, secret key, hole *root, const hole *o) {
    tree_node n = read_node(key, root);
    if (root == o) return join_children(key, n);
    int side = tree_precedes(t, root, o);
    n.child[side] = remove_under(t, key, n.child[side], o);
    return n.largest == hole_size(o) ? recount_node(key, root, n) : write_node(key, root, n);
}

void tree_insert(tree *t, secret key, hole *o) {
    t->root = insert_under(t, key, t->root, o);
}

void tree_remove(tree *t, secret key, hole *o) {
    t->root = remove_under(t, key, t->root, o);
}

/* ---- Searching ---- */

size_t tree_largest(const tree *t, secret key) {
    return largest_under(key, t->root);
}

typedef struct tree_search {
    secret key;
    shape wanted;
    size_t least;
    const char *after;
    unsigned misfits;
} tree_search;

static bool search_accepts(tree_search *s, const hole *o) {
    if (hole_size(o) < s->least) return false;
    if (hole_fits(o, s->wanted)) return true;
    if (++s->misfits == TREE_MISFITS_MAX) s->least = shape_worst_case(s->wanted);
    return false;
}

static hole *search_under(tree_search *s, hole *root) {
    if (!root) return NULL;
    tree_node n = read_node(s->key, root);
    if (n.largest < s->least) return NULL;
    if ((uintptr_t)root + hole_size(root) > (uintptr_t)s->after) {
        hole *earlier = search_under(s, n.child[EARLIER]);
        if (earlier) return earlier;
        if (search_accepts(s, root)) return root;
    }
    return search_under(s, n.child[LATER]);
}

hole *tree_find(const tree *t, secret key, shape s, size_t least, const char *after) {
    return search_under(&(tree_search){key, s, least, after, 0}, t->root);
}
