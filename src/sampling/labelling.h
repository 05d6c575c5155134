/* Giving blocks their labels, when they are sampled and when they are resized.
 *
 * Setting a label only copies the name into the thread's cache, since thread-local storage is too
 * scarce for a library that is opened with dlopen. Nothing reads it until a sample is taken. */
#pragma once

#include "sampling/claims.h"

struct block_sample;

/* Returns the name that was set before, or NULL. */
INLINE const char *labelling_set(label_pair *own, const char *name) {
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
