#include "sampling/labelling.h"

#include "sampling/sampler.h"
#include "settings/settings.h"

/* A sample below this weight counts as certain, which errs by no more than a thousandth. That is a
 * block of seven intervals or more. */
#define NEARLY_ONE 1.001

_Thread_local relabelling *own_relabelling;

static const label_name *own_label(void) {
    return &thread_cache->labels.names[thread_cache->labels.current];
}

static bool is_certain(double weight) {
    return weight > 0 && weight < NEARLY_ONE;
}

static claim_figures figures_of_new_block(const block_sample *s, size_t alignment) {
    bool is_settled = is_certain(s->weight);
    request twin = {.size = s->size, .alignment = alignment};
    return (claim_figures){s->size, twin, is_settled ? 1 : s->weight, 0, is_settled};
}

/* The claim is lost if a fork holds the lock, as a sample is. */
static void put_claim(const void *block, const claim *c) {
    if (!lock_enter(&samples_lock)) return;
    claims_put(block, c);
    lock_release(&samples_lock);
}

/* `weight` is that of the new sample, or zero. */
static void correct_by_guess(claim *c, double weight) {
    c->figures.is_settled = is_certain(weight);
    c->figures.correction = (c->figures.is_settled ? 1 : weight) - c->figures.weight;
    c->guess = c->figures.correction != 0 ? *own_label() : (label_name){""};
}

const char *labelling_for_profile(void) {
    const claim *c = own_relabelling ? &own_relabelling->after : NULL;
    if (c && c->figures.weight > 0) return c->owner.string;
    return c && *c->guess.string ? c->guess.string : own_label()->string;
}

/* A new block with no label needs no claim: its sample says it all. */
void labelling_note_sample(const block_sample *s, size_t alignment) {
    relabelling *r = own_relabelling;
    if (r) {
        r->is_sampled = true;
        if (r->awaits_sample) correct_by_guess(&r->after, s->weight);
    } else if (*own_label()->string) {
        put_claim(s->block, &(claim){figures_of_new_block(s, alignment), *own_label(), {""}});
    }
}

/* ---- Resizing ---- */

static bool look_up_claim(const void *block, claim *c) {
    if (!lock_enter(&samples_lock)) return false;
    bool has_claim = claims_find(block, c);
    const block_sample *s = has_claim ? NULL : samples_find(block);
    if (s) c->figures = figures_of_new_block(s, BLOCK_ALIGNMENT);
    lock_release(&samples_lock);
    return has_claim || s;
}

void labelling_begin(relabelling *r, const void *block, bool may_be_known, size_t size) {
    *r = (relabelling){0};
    r->is_known = may_be_known && look_up_claim(block, &r->before);
    r->after = r->before;
    r->after.figures.size = size;
    own_relabelling = r;
}

/* Whether a known block is to be followed must be decided before it moves. */
void labelling_guess(relabelling *r) {
    if (r->after.figures.is_settled || !*own_label()->string || !setting(SETTING_SAMPLING)) return;
    if (r->is_known)
        correct_by_guess(&r->after, sampler_draw_weight(r->after.figures.twin.size, 1));
    else
        r->awaits_sample = true;
}

/* A block with no label is followed only to offset a later guess. Were it followed however small it
 * became, a program that trims large buffers would pay for a claim on each, and use no label. */
void labelling_thin(relabelling *r) {
    claim_figures *f = &r->after.figures;
    if (f->weight == 0 || f->correction != 0 || *r->after.owner.string) return;
    f->weight = sampler_draw_weight(f->twin.size, f->weight);
    f->is_settled = is_certain(f->weight);
}

void labelling_end(const void *block, const claim *c) {
    own_relabelling = NULL;
    if (block) put_claim(block, c);
}
