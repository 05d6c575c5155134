#include "arena/upkeep.h"

#include "arena/blocks.h"
#include "arena/gaps.h"
#include "arena/segments.h"
#include "arena/trim.h"

static void begin_period(arena *a, uint64_t period) {
    uint64_t periods = period - a->period;
    a->period = period;
    a->next_to_tidy = CLASS_COUNT - 1;
    for (size_class k = 1; k <= SLAB_CLASSES; k++) gaps_age(&a->slabs[k], periods);
    reserve_expire(&a->reserve, periods, a->heap.used, trim_spare(a));
}

/* A depot is emptied at one go, or a busy one would never be done with. */
static bool tidy_class(arena *a) {
    size_class k = a->next_to_tidy;
    if (class_has_slabs(k) && gaps_tidy(a, k, false)) return true;
    a->next_to_tidy--;
    return !class_has_slabs(k) && arena_merge_depot(a, k, DEPOT_BLOCKS);
}

bool arena_tidy(arena *a, uint64_t period) {
    if (period > a->period) begin_period(a, period);
    while (a->next_to_tidy != NO_CLASS)
        if (tidy_class(a)) return trim_later(a), true;
    if (a->reserve.overdue) trim_overdue(a);
    return a->reserve.overdue;
}

static void merge_whole_depot(arena *a) {
    for (size_class k = FIRST_MEDIUM_CLASS; k < CLASS_COUNT && a->depot.bytes; k++)
        arena_merge_depot(a, k, DEPOT_BLOCKS);
}

/* Other threads may make slabs sparse while the lock is paused, so the work is bounded. */
bool arena_trim(arena *a, size_t pad) {
    lock_acquire(&a->lock);
    merge_whole_depot(a);
    for (size_class k = 1; k <= SLAB_CLASSES; k++) {
        for (size_t left = a->slabs[k].count; left > 0 && gaps_tidy(a, k, true); left--) {
            if (left % BLOCKS_PER_LOOK != 0) continue;
            trim_later(a);
            lock_pause(&a->lock);
        }
    }
    bool any = trim_all(a, pad);
    lock_release(&a->lock);
    return any;
}

void arena_empty_depot(arena *a) {
    lock_acquire(&a->lock);
    merge_whole_depot(a);
    trim_if_due(a);
    lock_release(&a->lock);
}

void arena_follow_settings(arena *a) {
    lock_acquire(&a->lock);
    if (reserve_is_overdrawn()) reserve_forfeit(&a->reserve);
    a->reserve.overdue = 0;
    arena_advise_again(a);
    lock_release(&a->lock);
    arena_empty_depot(a);
}

size_t arena_give_up_addresses(arena *a, size_t bytes) {
    lock_acquire(&a->lock);
    for (size_t gone; bytes && (gone = arena_unmap_hole(a));) bytes = excess(bytes, gone);
    trim_note_change(a);
    lock_release(&a->lock);
    return bytes;
}
