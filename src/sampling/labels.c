#include "sampling/labels.h"

#include "os/memory.h"
#include "sampling/samples.h"

enum { LABEL_CHAINS = 1024 }; /* two pages; a full table has four labels in each */

label_table label_store;

static bool map_label_table(label_table *table) {
    size_t size = LABEL_CHAINS * sizeof(label_total *) + (LABELS_MAX + 1) * sizeof(label_total);
    table->chains = os_map(NULL, round_up(size, os_page_size), os_page_size);
    if (table->chains) table->places = (label_total *)(table->chains + LABEL_CHAINS);
    return table->chains;
}

/* The link that leads to the label, or else the one that ends its chain. */
static label_total **link_to_label(const label_table *table, const char *name, uint64_t hash) {
    label_total **link = &table->chains[hash % LABEL_CHAINS];
    while (*link && strcmp((*link)->name.string, name) != 0) link = &(*link)->next;
    return link;
}

static bool counts_towards_limit(const char *name) {
    return strcmp(name, LABEL_FOR_THE_REST) != 0;
}

static label_total *find_or_add_label(label_table *table, const char *name) {
    uint64_t hash = label_name_hash(name);
    label_total **link = link_to_label(table, name, hash);
    if (*link) return *link;
    if (table->count + counts_towards_limit(name) > LABELS_MAX) return NULL;

    label_total *l = table->vacant ? table->vacant : &table->places[table->touched++];
    table->vacant = l->next;
    table->count += counts_towards_limit(name);
    *l = (label_total){.hash = hash};
    label_name_set(&l->name, name);
    return *link = l;
}

label_total *labels_join(const char *name, ptrdiff_t bytes) {
    label_table *table = &label_store;
    if (!*name || (!table->places && !map_label_table(table))) return NULL;
    label_total *l = find_or_add_label(table, name);
    if (!l) l = find_or_add_label(table, LABEL_FOR_THE_REST);
    l->users++;
    l->bytes += bytes;
    return l;
}

void labels_leave(label_total *l, ptrdiff_t bytes) {
    if (!l) return;
    l->bytes -= bytes;
    if (--l->users) return;
    label_table *table = &label_store;
    *link_to_label(table, l->name.string, l->hash) = l->next;
    table->count -= counts_towards_limit(l->name.string);
    l->next = table->vacant;
    table->vacant = l;
}

size_t labels_estimate(const char *name) {
    label_name cut;
    label_name_set(&cut, name);
    uint64_t hash = label_name_hash(cut.string);
    lock_acquire(&samples_lock);
    const label_total *l =
        label_store.places ? *link_to_label(&label_store, cut.string, hash) : NULL;
    size_t bytes = l && l->bytes > 0 ? (size_t)l->bytes : 0;
    lock_release(&samples_lock);
    return bytes;
}
