/* All the caches. One whose thread has ended is vacant, and keeps its capacities for the next
 * thread, so that a server with a thread for each job does not start from nothing every time.
 *
 * The registry's lock comes before any cache's. A thread that has no cache takes it in place of its
 * cache's lock. Everything here needs it, and nothing here reads another thread's TLS. */
#pragma once

#include "tcache/reclaim.h"

typedef struct cache_list {
    cache *first, *last;
    size_t count;
} cache_list;

INTERNAL lock registry_lock;
INTERNAL cache_list owned_caches, vacant_caches;

/* Returns a cache for the calling thread, or NULL if there is no memory for one. */
cache *registry_join(void);

/* For the cache's own thread. */
void registry_leave(cache *c);

/* Goes on through the caches, and returns true on reaching the end. It empties some, by the time of
 * their last slow call, and destroys those that are vacant too. */
bool registry_tidy(uint64_t idle_since, uint64_t running_since, deadline by);

void registry_empty_all(void);

typedef struct census {
    size_t threads;
    cached_total cached;
} census;

/* Counts the blocks of so many caches anew, in turn. For the others, their last count stands. */
census registry_census(size_t caches);

/* Calls `visit` with each cache's lock held. */
void registry_visit(void (*visit)(const cache *c, void *context), void *context);

/* Whether any cache has this block. */
bool registry_holds(size_class k, const void *block);

/* For fork. */
void registry_each_cache_lock(void (*action)(lock *l));

/* In a forked child: every cache but this one, which may be NULL, becomes vacant. */
void registry_keep_only(cache *c);
