#include "heap/tree.h"

enum { EARLIER, LATER };

/* ---- Nodes ---- */

INLINE tree_node read_node(secret key, const hole *o) {
    hole_check(key, o);
    return tree_unpack(key, o);
}

INLINE void write_link(secret key, hole *o, int side, const hole *child, size_t half) {
    uintptr_t difference = child ? (uintptr_t)o ^ (uintptr_t)child : 0;
    hole_set_link(key, o, (hole_link)side,
                  (hole *)(half << TREE_CHILD_BITS | difference / BLOCK_ALIGNMENT));
}

INLINE hole *write_node(secret key, hole *o, tree_node n) {
    size_t units = n.largest / BLOCK_ALIGNMENT;
    write_link(key, o, EARLIER, n.child[EARLIER], units);
    write_link(key, o, LATER, n.child[LATER], units >> TREE_HALF_BITS);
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

/* Makes a subtree a child of `parent`, or the whole tree if that is NULL. */
static void attach_subtree(tree *t, secret key, hole *parent, int side, hole *subtree) {
    if (!parent) {
        t->root = subtree;
        return;
    }
    tree_node n = tree_unpack(key, parent);
    n.child[side] = subtree;
    write_node(key, parent, n);
}

/* ---- Inserting ---- */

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

void tree_insert(tree *t, secret key, hole *o) {
    uint64_t rank = tree_rank(key, o);
    hole *parent = NULL, *at = t->root;
    int side = EARLIER;
    while (at && tree_rank(key, at) > rank) {
        tree_node n = read_node(key, at);
        if (n.largest < hole_size(o)) {
            n.largest = hole_size(o);
            write_node(key, at, n);
        }
        parent = at;
        side = tree_precedes(t, at, o);
        at = n.child[side];
    }
    attach_subtree(t, key, parent, side, recount_node(key, o, part_around(t, key, at, o)));
}

/* ---- Removing ---- */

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

/* Which child of `at` has `o` under it. Only damage can make a hole of what is not in the tree. */
INLINE int side_holding(const tree *t, const hole *at, const tree_node *n, const hole *o) {
    int side = tree_precedes(t, at, o);
    if (unlikely(!n->child[side])) misuse_report(FAULT_DAMAGED_TAG, chunk_block(o));
    return side;
}

/* Returns what is left of a subtree in which `o` is a largest hole, or the root. */
static hole *remove_under(const tree *t, secret key, hole *root, const hole *o) {
    tree_node n = read_node(key, root);
    if (root == o) return join_children(key, n);
    int side = side_holding(t, root, &n, o);
    n.child[side] = remove_under(t, key, n.child[side], o);
    return recount_node(key, root, n);
}

/* The ancestors that have a larger hole under them need no recount. */
void tree_remove(tree *t, secret key, hole *o) {
    hole *parent = NULL, *at = t->root;
    int side = EARLIER;
    while (at != o) {
        tree_node n = read_node(key, at);
        if (n.largest == hole_size(o)) break;
        parent = at;
        side = side_holding(t, at, &n, o);
        at = n.child[side];
    }
    attach_subtree(t, key, parent, side, remove_under(t, key, at, o));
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
