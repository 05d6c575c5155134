#include "tcache/budget.h"

/* Grants change in these steps, which keeps writes to the shared counter rare. */
#define BUDGET_STEP (64 * KIB)

/* What a cache may hold with no grant, so that sleeping threads cannot starve a new one. */
static size_t own_allowance(const cache *c) {
    return relaxed_load(&c->home->threads) * BUDGET_STEP <= setting(SETTING_CACHE_PER_ARENA)
               ? BUDGET_STEP
               : BUDGET_STEP / 4;
}

static size_t grant_needed(const cache *c, size_t bytes) {
    return round_up(excess(bytes, own_allowance(c)), BUDGET_STEP);
}

/* A thread that shares its arena may hold only twice what it leaves, so that the first to ask
 * cannot take it all. Threads that ask at once may overdraw it, by too little to lock for. */
static void ask_for_grant(cache *c, size_t total) {
    size_t wanted = excess(grant_needed(c, total), c->granted);
    if (wanted == 0) return;
    size_t left = excess(setting(SETTING_CACHE_PER_ARENA), relaxed_load(&c->home->cache_granted));
    if (relaxed_load(&c->home->threads) > 1) left = excess(left, c->granted / 2) / 2;
    size_t more = min_size(wanted, round_down(left, BUDGET_STEP));
    if (more) relaxed_add(&c->home->cache_granted, more);
    c->granted += more;
}

size_t budget_room(cache *c, size_t bytes) {
    size_t total = min_size(c->budget_used + bytes, setting(SETTING_CACHE));
    ask_for_grant(c, total);
    return excess(min_size(total, c->granted + own_allowance(c)), c->budget_used);
}

void budget_release(cache *c, size_t bytes) {
    c->budget_used -= bytes;
    size_t surplus = excess(c->granted, grant_needed(c, c->budget_used));
    if (surplus) relaxed_sub(&c->home->cache_granted, surplus);
    c->granted -= surplus;
}

void budget_move(cache *c, arena *to) {
    relaxed_sub(&c->home->cache_granted, c->granted);
    relaxed_add(&to->cache_granted, c->granted);
}
