/* Moving batches between thread caches and arenas, one lock to a batch. */
#include "arena/arenas.h"

#define ROUND_MAX (32 * MIB) /* bounds the work of emptying a depot, too */

batch arena_take_batch(arena *a, size_class k, size_t wanted, size_t most) {
    if (!depot_ask(&a->depot, k) && !class_is_small(k)) return EMPTY_BATCH;
    lock_acquire(&a->lock);
    batch b = depot_take(&a->depot, k, most);
    if (b.count == 0 && class_is_small(k)) b = slabs_take(a, k, wanted, most);
    if (arena_is_sparse(a, k)) slabs_judge_sparse(a, k);
    tide_note_taken(&a->tide, b.count * class_footprint(k));
    arena_note_free_bytes(a);
    lock_release(&a->lock);
    return b;
}

/* With the lock held, takes back the blocks that are this arena's, and leaves the others. */
static size_t take_back_own(arena *a, size_class k, batch *b) {
    batch others = EMPTY_BATCH;
    size_t visits = 0, used = a->heap.used;
    while (b->count > 0) {
        if (page_map_get(b->first).arena_number != a->number) {
            batch_push(&others, batch_pop(b));
            continue;
        }
        if (class_is_small(k))
            slabs_put_run(a, b);
        else
            arena_release(a, chunk_of(batch_pop(b)));
        visits++;
    }
    if (a->heap.used != used) arena_settle(a);
    *b = others;
    return visits;
}

/* A shelved batch may hold any arena's blocks, and no two arena locks are ever held together. */
static void empty_shelf(arena *a, size_class k) {
    depot_doubt(&a->depot, k);
    for (size_t left = relaxed_load(&a->depot.batch_count[k]); left > 0; left--) {
        lock_acquire(&a->lock);
        batch b = depot_take(&a->depot, k, SIZE_MAX);
        lock_release(&a->lock);
        while (b.count > 0) {
            arena *owner = arena_of(b.first);
            lock_acquire(&owner->lock);
            take_back_own(owner, k, &b);
            lock_release(&owner->lock);
        }
    }
}

/* A round that fits in the reserve may as well wait there ready for use. With a larger one the
 * depot would only fill up, to be emptied again when the blocks had gone cold. */
static size_t depot_budget(const arena *a) {
    const reserve *r = &a->reserve;
    if (r->earned > ROUND_MAX) return depot_base_budget();
    size_t other_uses = a->heap.idle + heap_top_size(&a->heap);
    return depot_base_budget() + excess(reserve_allowance(r, 0), other_uses);
}

/* Blocks on a shelf pin their slabs, which is a waste if nobody is likely to come for them. */
static bool depot_is_open(const arena *a, size_class k) {
    return relaxed_load(&a->threads) > 0 && !tide_is_out(&a->tide) && !arena_is_sparse(a, k);
}

static size_t hand_over(size_class k, batch b, bool to_depot) {
    size_t visits = 0;
    for (; b.count > 0; to_depot = false) {
        arena *a = arena_of(b.first);
        lock_acquire(&a->lock);
        if (to_depot && depot_is_open(a, k) && depot_put(&a->depot, k, b, depot_budget(a))) {
            arena_note_free_bytes(a);
            lock_release(&a->lock);
            break;
        }
        size_t count = b.count;
        visits += take_back_own(a, k, &b);
        bool turned = tide_note_given(&a->tide, (count - b.count) * class_footprint(k));
        bool thinned = class_is_small(k) && slabs_judge_sparse(a, k);
        lock_release(&a->lock);
        if (thinned) empty_shelf(a, k);
        if (turned) arena_shed(a);
    }
    return visits;
}

size_t arena_return_batch(size_class k, batch b) {
    if (class_is_small(k)) slabs_prefetch(b);
    return hand_over(k, b, false);
}

size_t arena_offer_batch(size_class k, batch b) {
    return hand_over(k, b, true);
}

void arena_empty_depot(arena *a) {
    for (size_class k = 0; k < CLASS_COUNT; k++) empty_shelf(a, k);
}

void arena_shed(arena *a) {
    arena_empty_depot(a);
    lock_acquire(&a->lock);
    slabs_shed(a);
    arena_settle(a);
    lock_release(&a->lock);
}
