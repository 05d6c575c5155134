#include "tcache/registry.h"

/* Enough that threads which start and stop together seldom meet, and lists stay short. */
enum { BUCKET_BITS = 6 };

typedef struct bucket {
    _Alignas(CACHE_LINE) lock lock;
    cache *first;
} bucket;

static bucket buckets[1 << BUCKET_BITS];

static bucket *bucket_of(const cache *c) {
    return &buckets[(uintptr_t)c->owner * 0x9e3779b97f4a7c15 >> (64 - BUCKET_BITS)];
}

static cache *unlink_by_owner(bucket *b, const void *owner) {
    cache **link = &b->first;
    while (*link && (*link)->owner != owner) link = &(*link)->next;
    cache *found = *link;
    if (found) *link = found->next;
    return found;
}

cache *registry_add(cache *c) {
    bucket *b = bucket_of(c);
    lock_acquire(&b->lock);
    cache *orphan = unlink_by_owner(b, c->owner);
    c->next = b->first;
    b->first = c;
    lock_release(&b->lock);
    return orphan;
}

void registry_remove(cache *c) {
    bucket *b = bucket_of(c);
    lock_acquire(&b->lock);
    unlink_by_owner(b, c->owner);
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
    c->next = NULL;
    bucket_of(c)->first = c;
}
