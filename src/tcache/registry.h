/* All the caches, by the address of their thread's TLS.
 *
 * A thread whose first call comes in the last round of key destructors dies without notice, and
 * leaves its cache behind. Stacks and TLS are reused, though: when a new thread has the same
 * address, the old one is certainly gone. So nothing here ever reads another thread's TLS. */
#pragma once

#include "tcache/cache.h"

/* Returns the cache of a dead thread with the same `owner`, now out of the registry, or NULL. */
cache *registry_add(cache *c);

void registry_remove(cache *c);

/* Calls `visit` on each cache, under a lock that keeps it alive. It must not allocate. */
void registry_visit(void (*visit)(const cache *c, void *context), void *context);

/* For fork. */
void registry_each_lock(void (*action)(lock *l));

/* Forgets every cache but this one, which may be no_cache. */
void registry_keep_only(cache *c);
