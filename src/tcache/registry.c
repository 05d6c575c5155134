#include "tcache/registry.h"

enum {
    BUCKET_COUNT = 64,         /* threads that start and stop together seldom meet */
    CHECKS_PER_NEW_THREAD = 2, /* more than the one orphan that it could become itself */
};

typedef struct bucket {
    _Alignas(CACHE_LINE) lock lock;
    cache *first;
} bucket;

static bucket buckets[BUCKET_COUNT];

static bucket *bucket_of(const cache *c) {
    return &buckets[(size_t)c->owner.thread % COUNT_OF(buckets)];
}

/* The list is oldest first. Returns the link that leads to `c`, or for NULL the one at the end. */
static cache **link_to(bucket *b, const cache *c) {
    cache **link = &b->first;
    while (*link != c) link = &(*link)->next;
    return link;
}

static void append_cache(bucket *b, cache *c) {
    c->next = NULL;
    *link_to(b, NULL) = c;
}

/* A cache with another process's id was made after vfork, or before a raw clone. Its thread may
 * well be alive, under an id that is not known. */
static bool is_orphan(const cache *c, thread_id self) {
    return c->owner.process == self.process && host_thread_is_gone(c->owner);
}

cache *registry_add(cache *c) {
    c->owner = host_thread_id();
    bucket *b = bucket_of(c);
    cache *orphans = NULL;
    lock_acquire(&b->lock);
    append_cache(b, c);
    for (int i = 0; i < CHECKS_PER_NEW_THREAD && b->first != c; i++) {
        cache *oldest = b->first;
        b->first = oldest->next;
        if (is_orphan(oldest, c->owner)) {
            oldest->next = orphans;
            orphans = oldest;
        } else {
            append_cache(b, oldest);
        }
    }
    lock_release(&b->lock);
    return orphans;
}

void registry_remove(cache *c) {
    bucket *b = bucket_of(c);
    lock_acquire(&b->lock);
    *link_to(b, c) = c->next;
    lock_release(&b->lock);
}

void registry_visit(void (*visit)(const cache *c, void *context), void *context) {
    for (bucket *b = buckets; b < buckets + COUNT_OF(buckets); b++) {
        lock_acquire(&b->lock);
        for (const cache *c = b->first; c; c = c->next) visit(c, context);
        lock_release(&b->lock);
    }
}

void registry_each_lock(void (*action)(lock *l)) {
    for (size_t i = 0; i < COUNT_OF(buckets); i++) action(&buckets[i].lock);
}

void registry_keep_only(cache *c) {
    for (size_t i = 0; i < COUNT_OF(buckets); i++) buckets[i].first = NULL;
    if (c == &no_cache) return;
    c->owner = host_thread_id();
    append_cache(bucket_of(c), c);
}
