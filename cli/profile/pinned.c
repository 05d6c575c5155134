/* What sampled blocks pin. The free bytes of a page are shared among its live bytes.
 *
 * A sample stands for itself and for `weight - 1` blocks that were not sampled. Those of a chunk
 * lie as it does. But a small block is sampled as a chunk, while the others are slots. They pin
 * what it would pin if it had the slot that it passed over. */
#include "profile/profile.h"
#include "support/fail.h"

#include <math.h>
#include <stdlib.h>

/* With any rounding up to a class, which may reach into another page. */
static size_t room_of(const target *t, const block_sample *s) {
    size_class k = class_of(s->size, BLOCK_ALIGNMENT);
    tag found;
    if (!k || !target_read(t, (void *)((uintptr_t)s->block - TAG_SIZE), &found, sizeof found))
        return s->size;
    return max_size(s->size, min_size(excess(tag_size(found), TAG_SIZE), class_size(k)));
}

static double pinned_where_it_is(const heap_census *census, const void *block, size_t room) {
    kept_bytes kept = census_kept_by(census, block, room);
    return (double)kept.pinned * (double)room / (double)kept.live;
}

/* The group of a small block's slot. */
static size_t group_of_slot(const block_sample *s) {
    return (s->size - 1) / BLOCK_ALIGNMENT;
}

/* Where the slot is not known, those of its size answer for it. A page with nothing live is not in
 * the census, and this block alone would have kept it, and perhaps a gap too short to release. */
static double pinned_in_slot(const heap_census *census, const block_sample *s) {
    size_group group = census->groups[group_of_slot(s)];
    double usual = (double)group.pinned / (double)max_size(group.blocks, 1);
    if (!s->sibling) return usual;

    size_t slot = census_group_size(group_of_slot(s));
    kept_bytes kept = census_kept_by(census, s->sibling, 1);
    if (kept.live == 1) return fmax((double)(census->page_size - slot), usual);
    return (double)excess(kept.pinned, slot) * (double)slot / (double)(kept.live + slot);
}

/* The page of a slot may have been emptied since, as that of a passing block often is. So the slots
 * of each size are held to what the census found, for as many blocks as the samples stand for. */
static void add_slots(double *pinned, const heap_census *census, const block_sample *samples,
                      size_t count) {
    double claimed[SMALL_CLASSES] = {0}, blocks[SMALL_CLASSES] = {0};
    for (size_t i = 0; i < count; i++) {
        const block_sample *s = &samples[i];
        if (s->size > SMALL_MAX) continue;
        pinned[i] = (s->weight - 1) * pinned_in_slot(census, s);
        claimed[group_of_slot(s)] += pinned[i];
        blocks[group_of_slot(s)] += s->weight - 1;
    }
    for (size_t i = 0; i < count; i++) {
        if (pinned[i] == 0) continue;
        size_t k = group_of_slot(&samples[i]);
        size_group group = census->groups[k];
        double most = (double)group.pinned * fmax(1, blocks[k] / (double)max_size(group.blocks, 1));
        pinned[i] *= fmin(1, most / claimed[k]);
    }
}

double *pinned_by_samples(const target *t, const heap_census *census, const block_sample *samples,
                          size_t count) {
    double *pinned = calloc(count + 1, sizeof *pinned), total = 0;
    if (!pinned) fail("out of memory");
    add_slots(pinned, census, samples, count);
    for (size_t i = 0; i < count; i++) {
        const block_sample *s = &samples[i];
        double blocks = s->size > SMALL_MAX ? s->weight : 1;
        pinned[i] += blocks * pinned_where_it_is(census, s->block, room_of(t, s));
        total += pinned[i];
    }
    double whole = (double)census->parts.pinned;
    for (size_t i = 0; total > whole && i < count; i++) pinned[i] *= whole / total;
    return pinned;
}
