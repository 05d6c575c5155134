/* All the caches, by thread id.
 *
 * A thread whose first call comes in the last round of key destructors dies without notice, and
 * leaves its cache behind. So each new thread asks the kernel about the oldest few in its bucket,
 * which keeps such orphans few. Nothing here ever reads another thread's TLS. */
#pragma once

#include "tcache/cache.h"

/* Registers the calling thread's cache. Returns the orphans that it found, out of the registry and
 * linked by `next`. */
cache *registry_add(cache *c);

void registry_remove(cache *c);

/* Calls `visit` on each cache, under a lock that keeps it alive. It must not allocate. */
void registry_visit(void (*visit)(const cache *c, void *context), void *context);

/* For fork. */
void registry_each_lock(void (*action)(lock *l));

/* Forgets every cache but the calling thread's, which may be no_cache. It takes no lock. */
void registry_keep_only(cache *c);
