#include "sampling/sampler.h"

#include "os/chance.h"
#include "sampling/labelling.h"
#include "sampling/occasions.h"
#include "tcache/candidates.h"

/* A leak may be one small block, so the leak report starts by sampling every allocation. Then its
 * interval doubles until it is the profile's, which bounds the cost at about a second. */
enum {
    EXACT_SAMPLES = 100000,
    FIRST_MEAN_SHIFT = 7,
    SAMPLES_PER_DOUBLING = 4096,
    EVERY_BLOCK = 1, /* as a mean interval */
};

void (*_Atomic occasion_hook)(occasion);

static _Atomic size_t samples_taken;

static _Thread_local size_t own_countdown; /* for when the cache must serve nothing */
static _Thread_local size_t countdown_mean;

/* 1 - exp(-size / mean): a short series for a small part of the size, and then doubling. */
static double chance_of_sample(size_t size, size_t mean) {
    if (mean == EVERY_BLOCK) return 1;
    double x = (double)size / (double)mean;
    int doublings = 0;
    for (; x > 0x1p-6; doublings++) x /= 2;
    double chance = x * (1 - x / 2 * (1 - x / 3));
    while (doublings-- > 0) chance *= 2 - chance;
    return chance;
}

/* ---- Counting down ---- */

static size_t current_mean(void) {
    size_t mean = setting(SETTING_SAMPLING);
    if (!setting(SETTING_LEAKS)) return mean;
    size_t taken = relaxed_load(&samples_taken);
    if (taken < EXACT_SAMPLES) return EVERY_BLOCK;
    size_t shift = FIRST_MEAN_SHIFT + (taken - EXACT_SAMPLES) / SAMPLES_PER_DOUBLING;
    return shift > floor_log2(mean) ? mean : (size_t)1 << shift;
}

/* The number of the next byte with a point on it, from 1. */
static size_t draw_countdown(size_t mean) {
    countdown_mean = mean;
    if (countdown_mean == EVERY_BLOCK) return 1;
    return (size_t)(chance_exponential() * (double)countdown_mean) + 1;
}

static size_t pick_by_bytes(cache *c, size_t size, size_t mean) {
    bool in_cache = c != &no_cache && !setting(SETTING_WATCHED);
    if (in_cache) own_countdown = 0;
    size_t *countdown = in_cache ? &c->until_sample : &own_countdown;
    if (*countdown == 0) *countdown = draw_countdown(mean);

    if (size < *countdown) {
        *countdown -= size;
        return 0;
    }
    size_t picked_by = countdown_mean;
    *countdown = draw_countdown(mean);
    return picked_by;
}

static bool survives_thinning(size_t size, size_t mean) {
    return chance_fraction() * chance_of_sample(SMALL_MAX, mean) <= chance_of_sample(size, mean);
}

/* A large block uses up a turn as a candidate here, since it does so when it is a hit. If it left
 * its turn to the next small block, that would have two chances. */
size_t sampler_pick(size_t size) {
    cache *c = thread_cache;
    size_t mean = current_mean();
    if (!mean) return 0;
    bool is_candidate = candidates_pick(c, mean);
    if (size > SMALL_MAX) return pick_by_bytes(c, size, mean);
    return is_candidate && survives_thinning(max_size(size, 1), mean) ? mean : 0;
}

double sampler_draw_weight(size_t size, double weight) {
    double chance = chance_of_sample(size, max_size(current_mean(), EVERY_BLOCK));
    if (weight * chance >= 1) return weight;
    return chance_fraction() <= weight * chance ? 1 / chance : 0;
}

/* ---- Recording ---- */

/* The slot that the block would have had: the newest in its bin, or else the last to leave. */
static const void *slot_passed_over(request r) {
    const cache *c = thread_cache;
    size_class k = class_of(r.size, r.alignment);
    if (!k || !class_has_slabs(k) || c == &no_cache) return NULL;
    void **top = c->tops[k], *newest = hit_load(top[-1]);
    return newest || top >= hit_load(c->ends[k]) ? newest : hit_load(*top);
}

NOINLINE void sampler_record(const void *block, request r, size_t mean, const void *caller) {
    call_stack stack;
    if (!unwinder_capture(&stack, STACK_DEPTH_MAX, caller)) return;

    /* The profile takes its share of what was sampled more densely for the leak report. */
    size_t size = r.size, profile_mean = setting(SETTING_PROFILE_MEAN);
    double chance = chance_of_sample(max_size(size, 1), mean);
    if (profile_mean > mean && chance_fraction() * chance > chance_of_sample(size, profile_mean))
        profile_mean = 0;
    relaxed_add(&samples_taken, 1);
    block_sample s = {
        .block = block, .size = size, .weight = 1 / chance, .sibling = slot_passed_over(r)};
    samples_add(&s, &stack, size ? profile_mean : 0, labelling_for_profile());
    labelling_note_sample(&s, r.alignment);
    occasion_offer(OCCASION_PEAK);
}

void sampler_follow_settings(void) {
    static _Atomic bool has_started;
    if (!setting(SETTING_SAMPLING)) return;
    size_t mean = setting(SETTING_PROFILE_MEAN);
    if (mean) samples_set_mean(mean);
    if (atomic_exchange(&has_started, true)) return;

    chance_seed();
    unwinder_start();
}
