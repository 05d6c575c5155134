/* Counts the rare states that a workload has been in, so that a test can require them.
 * It only looks at the allocator, and no other thread may be calling that. */
#pragma once

#include "map/size_class.h"
#include "model/shadow.h"

typedef enum rare_state {
    /* A slab, under a block of the model's. */
    DISSOLVED_BY_GROWTH,
    DISSOLVED_BY_TIME,
    DISSOLVED_BY_A_TRIM,

    LOOSE_FREED,
    LOOSE_FREED_BY_ANOTHER_THREAD,
    LOOSE_RESIZED,
    LOOSE_CACHED,

    CUT_FROM_A_HOLE,
    DISSOLVED_UNDER_ANOTHER_CACHE,
    BORROWED_WITH_A_CLASS,
    BORROWED_WITH_NONE,
    RARE_STATES
} rare_state;

void reach_note(rare_state state, size_class k);

/* With NO_CLASS, any class will do. */
void reach_require(rare_state state, size_class k);
void reach_require_all(void);

/* The class of a loose block, or else NO_CLASS. */
size_class loose_class(const void *block);

/* Around a step of the workload. */
void reach_before_step(const shadow *s);
void reach_after_step(const shadow *s, bool has_trimmed);

/* quarry_aligned_alloc, or quarry_malloc if the alignment is 1, noting where the block came from.
 */
void *reach_allocate(size_t alignment, size_t size);

/* quarry_free, for a thread other than the workload's. */
void reach_free_as_neighbour(void *block);
