#include "tcache/registry.h"

#include "arena/arenas.h"
#include "arena/upkeep.h"
#include "os/clock.h"
#include "tcache/budget.h"
#include "tcache/storage.h"

#include <string.h>

lock registry_lock;

cache_list owned_caches, vacant_caches;

/* ---- The lists ---- */

/* Where three long walks go on from. NULL is the start. */
static cache *next_to_tidy, *next_to_count, *next_to_check;

/* Goes through both lists. Pass NULL for the first. */
static cache *next_cache(const cache *c) {
    if (c && c != owned_caches.last) return c->next;
    return !c && owned_caches.first ? owned_caches.first : vacant_caches.first;
}

static void append_cache(cache_list *list, cache *c) {
    c->has_owner = list == &owned_caches;
    c->next = NULL;
    c->previous = list->last;
    *(list->last ? &list->last->next : &list->first) = c;
    list->last = c;
    list->count++;
}

static cache *remove_cache(cache *c) {
    cache_list *list = c->has_owner ? &owned_caches : &vacant_caches;
    if (next_to_tidy == c) next_to_tidy = next_cache(c);
    if (next_to_count == c) next_to_count = next_cache(c);
    if (next_to_check == c) next_to_check = c->next;
    *(c->previous ? &c->previous->next : &list->first) = c->next;
    *(c->next ? &c->next->previous : &list->last) = c->previous;
    list->count--;
    return c;
}

/* ---- A cache's life. One with no thread needs no lock of its own. ---- */

/* The gate's page stays untouched until the first hit. It does no harm if it starts out open. */
static cache *create_cache(arena *home) {
    request r = {
        .size = round_up(sizeof(cache), CACHE_LINE), .alignment = GATE_SIZE, .kind = KIND_RECORD};
    cache *c = arena_allocate(home, r, NO_CLASS);
    if (!c) return NULL;
    memset(&c->gate + 1, 0, sizeof *c - sizeof c->gate);
    c->classes = classes;
    storage_reset(c, NOW);
    cache_resume(c);
    return c;
}

/* For one that is vacant and empty. In passing, it may have to stay. Then it counts as active,
 * since the walk will come to it again at the end of the list. */
static void destroy_cache(cache *c, urgency u) {
    if (!storage_reset(c, u) || arena_free(remove_cache(c), u)) return;
    relaxed_store(&c->active_at, clock_milliseconds());
    append_cache(&vacant_caches, c);
}

static void vacate_cache(cache *c) {
    relaxed_sub(&c->home->threads, 1);
    append_cache(&vacant_caches, remove_cache(c));
}

/* A thread whose first call comes in the last round of key destructors ends without notice. */
static void vacate_if_orphan(cache *c) {
    if (c->has_owner && liveness_has_lapsed(&c->owner)) vacate_cache(c);
}

/* Each new thread checks on two others: more than the one orphan that it could become itself. */
cache *registry_join(void) {
    for (int i = 0; i < 2 && owned_caches.count; i++) {
        cache *other = next_to_check ? next_to_check : owned_caches.first;
        next_to_check = other->next;
        vacate_if_orphan(other);
    }
    arena *home = arenas_join();
    cache *c = vacant_caches.last ? remove_cache(vacant_caches.last) : create_cache(home);
    if (!c) {
        relaxed_sub(&home->threads, 1);
        return NULL;
    }
    cache_empty(c); /* an orphan's has blocks, and after a fork it may be in the middle of a hit */
    c->home = home;
    c->labels = (label_pair){0};
    liveness_begin(&c->owner);
    append_cache(&owned_caches, c);
    return c;
}

void registry_leave(cache *c) {
    liveness_end(&c->owner);
    vacate_cache(c);
    if (relaxed_load(&c->home->threads) == 0) arena_empty_depot(c->home);
    if (vacant_caches.count > arenas_in_use()) destroy_cache(c, NOW);
}

/* ---- All of them ---- */

/* Returns false if the time ran out. */
static bool empty_cache(cache *c, deadline by) {
    urgency u = by == NO_DEADLINE ? NOW : IN_PASSING;
    vacate_if_orphan(c);
    if (!(u == NOW ? lock_take(&c->lock, false) : lock_acquire_if_free(&c->lock))) return true;
    bool is_empty = u == IN_PASSING && c->has_owner && c->was_reclaimed && !relaxed_load(&c->share);
    bool is_in_time = is_empty || cache_reclaim(c, by);
    is_empty = !c->counted.blocks;
    lock_release(&c->lock);
    if (!c->has_owner && is_empty && is_in_time) destroy_cache(c, u);
    return is_in_time;
}

/* Rule 3: an idle cache is emptied. While the budget is scarce, so is one that has more than an
 * equal share and is not running, so that the large shares are with the threads that are. */
bool registry_tidy(uint64_t idle_since, uint64_t running_since, deadline by) {
    if (!next_to_tidy) next_to_tidy = next_cache(NULL);
    for (cache *c; (c = next_to_tidy);) {
        if (clock_microseconds() >= by) return false;
        next_to_tidy = next_cache(c);
        uint64_t active_at = relaxed_load(&c->active_at);
        bool hoards = active_at < running_since && budget_is_scarce() &&
                      relaxed_load(&c->share) > budget_equal_share();
        if ((hoards || active_at <= idle_since) && !empty_cache(c, by)) {
            next_to_tidy = c;
            return false;
        }
    }
    return true;
}

void registry_empty_all(void) {
    for (cache *c = next_cache(NULL), *next; c; c = next) {
        next = next_cache(c);
        empty_cache(c, NO_DEADLINE);
    }
}

census registry_census(size_t caches) {
    for (caches = min_size(caches, owned_caches.count + vacant_caches.count); caches > 0;
         caches--) {
        cache *c = next_to_count ? next_to_count : next_cache(NULL);
        next_to_count = next_cache(c);
        lock_acquire(&c->lock);
        budget_count(c);
        lock_release(&c->lock);
        vacate_if_orphan(c);
    }
    return (census){owned_caches.count,
                    {relaxed_load(&all_caches.bytes), relaxed_load(&all_caches.blocks)}};
}

void registry_visit(void (*visit)(const cache *c, void *context), void *context) {
    for (cache *c = NULL; (c = next_cache(c));) {
        lock_acquire(&c->lock);
        visit(c, context);
        lock_release(&c->lock);
    }
}

bool registry_holds(size_class k, const void *block) {
    bool found = false;
    for (cache *c = NULL; !found && (c = next_cache(c));) {
        lock_acquire(&c->lock);
        found = cache_holds(c, k, block);
        lock_release(&c->lock);
    }
    return found;
}

void registry_each_cache_lock(void (*action)(lock *l)) {
    for (cache *c = NULL; (c = next_cache(c));) action(&c->lock);
}

/* Emptying them now would copy pages, in a child that is most likely about to call exec. */
void registry_keep_only(cache *c) {
    if (c) remove_cache(c);
    while (owned_caches.first) append_cache(&vacant_caches, remove_cache(owned_caches.first));
    if (c) append_cache(&owned_caches, c);
}
