/* Giving blocks their labels, when they are sampled and when they are resized.
 *
 * Setting a label only copies the name into the thread's own storage. Nothing reads it until the
 * thread takes a sample. */
#pragma once

#include "sampling/claims.h"

struct block_sample;

/* The two take turns, so that the last name is still there to be returned. */
typedef struct thread_labels {
    label_name names[2];
    size_t current;
} thread_labels;

INTERNAL _Thread_local thread_labels own_labels;

/* Returns the name that was set before, or NULL. */
INLINE const char *labelling_set(const char *name) {
    /* Or gcc would work the address out for each use, which is a fifth of this call. */
    thread_labels *own = (thread_labels *)opaque((uintptr_t)&own_labels);
    const char *old = own->names[own->current].string;
    label_name_set(&own->names[own->current ^= 1], name);
    return *old ? old : NULL;
}

/* The label under which a profile should show a sample that this thread takes now. */
const char *labelling_for_profile(void);

/* Follows samples_add. */
void labelling_note_sample(const struct block_sample *s, size_t alignment);

/* ---- Resizing: begin, perhaps guess or thin, resize, end ---- */

typedef struct relabelling {
    claim before, after;
    bool is_known;      /* the block had a claim or a sample */
    bool awaits_sample; /* the guess is to use the profiler's choice for the new block */
    bool twin_stays;    /* so the block must stay known, even if it counts for nothing */
    bool is_sampled;    /* the profiler chose it */
} relabelling;

/* The resize that the thread is in, once blocks have been sampled. */
INTERNAL _Thread_local relabelling *own_relabelling;

/* False for `may_be_known` spares the lock. */
void labelling_begin(relabelling *r, const void *block, bool may_be_known, size_t size);

/* For a block that outgrows its room, once `after` has its new twin. */
void labelling_guess(relabelling *r);

/* Likewise for one that shrinks out of it. */
void labelling_thin(relabelling *r);

/* Whether the resized block must be of KIND_SAMPLED, whatever the profiler chooses. */
INLINE bool labelling_must_follow(void) {
    const relabelling *r = own_relabelling;
    return unlikely(r) &&
           (r->twin_stays || r->after.figures.weight != 0 || r->after.figures.correction != 0);
}

/* Gives a block its claim, which is `before` if the resize failed. The block may be NULL. */
void labelling_end(const void *block, const claim *c);
