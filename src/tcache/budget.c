#include "tcache/budget.h"

struct cache_totals all_caches;

void budget_set_share(cache *c, size_t share) {
    size_t old = relaxed_load(&c->share);
    if (share == old) return;
    relaxed_store(&c->share, share);
    relaxed_add(&all_caches.shared, share - old);
    if (!old || !share) relaxed_add(&all_caches.sharers, share ? 1 : SIZE_MAX);
}

/* Rule 3: a cache may have an equal share, or half of what the others leave. */
void budget_ask(cache *c, size_t wanted) {
    size_t old = relaxed_load(&c->share), others = excess(relaxed_load(&all_caches.shared), old);
    size_t most = max_size(budget_equal_share(), excess(setting(SETTING_CACHE_TOTAL), others) / 2);
    size_t share = budget_admits(c) ? min_size(wanted, min_size(most, setting(SETTING_CACHE))) : 0;
    budget_set_share(c, share);
    c->room += (ptrdiff_t)(share - old);
}

void budget_count(cache *c) {
    cached_total now = cache_total(c);
    if (now.bytes != c->counted.bytes) relaxed_add(&all_caches.bytes, now.bytes - c->counted.bytes);
    if (now.blocks != c->counted.blocks)
        relaxed_add(&all_caches.blocks, now.blocks - c->counted.blocks);
    c->counted = now;
}
