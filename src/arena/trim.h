/* Giving memory back. The arena's lock is held, but may be released for a moment.
 *
 * The trim rule: when more than the threshold (128 KiB) is free at the top, all but the pad
 * (64 KiB) goes back to the source. Likewise, when holes have more than the threshold in idle
 * pages, the largest give theirs up until half is left. The reserve raises both limits. */
#pragma once

#include "arena/arena.h"

/* A top that is to be in huge pages has to be mapped before it is touched. */
INLINE size_t trim_huge_pad(void) {
    return setting(SETTING_HUGE_PAGES) == HUGE_PAGES_ALWAYS ? 2 * HUGE_PAGE : 0;
}

INLINE size_t trim_top_pad(void) {
    return setting(SETTING_TOP_PAD) + trim_huge_pad();
}

INLINE size_t trim_top_limit(void) {
    return max_size(setting(SETTING_TRIM_THRESHOLD), setting(SETTING_TOP_PAD)) + trim_huge_pad();
}

/* What the arena holds beyond the bare trim rule. */
INLINE size_t trim_spare(const arena *a) {
    return excess(a->heap.idle, setting(SETTING_TRIM_THRESHOLD)) +
           excess(heap_top_size(&a->heap), trim_top_limit());
}

/* Must follow whatever takes or frees chunks. Returns trim_spare. */
INLINE size_t trim_note_change(arena *a) {
    size_t spare = trim_spare(a);
    relaxed_store(&a->spare, spare);
    a->reserve.overdue = min_size(a->reserve.overdue, spare);
    reserve_note_need(&a->reserve, a->heap.used);
    return spare;
}

/* What is spare and not allowed, apart from what housekeeping is to give back. */
INLINE size_t trim_surplus(arena *a) {
    size_t spare = trim_note_change(a);
    return excess(spare - a->reserve.overdue, reserve_allowance(&a->reserve, a->heap.used));
}

void trim_by(arena *a, size_t surplus);

/* Applies the rule. This or trim_later must follow whatever frees memory. */
INLINE void trim_if_due(arena *a) {
    size_t surplus = trim_surplus(a);
    if (unlikely(surplus)) trim_by(a, surplus);
}

/* Leaves that to housekeeping. */
INLINE void trim_later(arena *a) {
    size_t surplus = trim_surplus(a);
    a->reserve.overdue += surplus;
}

/* Gives back some of what is overdue, in one system call. */
void trim_overdue(arena *a);

/* Gives back all it can but `pad` bytes of the top, and says whether there was any. */
bool trim_all(arena *a, size_t pad);
