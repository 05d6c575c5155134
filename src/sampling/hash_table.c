#include "sampling/hash_table.h"

#include "heap/heap.h"
#include "os/memory.h"
#include "settings/settings.h"

#include <string.h>

#define TABLE_HEAP_STEP_MIN (256 * KIB)

enum { CHAINS_MIN = 256 };

static heap table_heap SPARSE;

/* Doubling keeps the segments few, and costs only address space. */
static bool grow_table_heap(shape s) {
    if (!table_heap.segments) heap_init(&table_heap, process_key, os_page_size);
    size_t size = max_size(s.size + REGION_MIN, max_size(table_heap.size, TABLE_HEAP_STEP_MIN));
    size = round_up(size, os_page_size);
    void *region = os_map(NULL, size, os_page_size);
    if (region) heap_add_region(&table_heap, span_of(region, size), true);
    return region;
}

static void *table_heap_allocate(size_t size) {
    shape s = {chunk_size_for(size), BLOCK_ALIGNMENT, 0};
    hole *o = heap_find(&table_heap, s);
    if (!o && grow_table_heap(s)) o = heap_find(&table_heap, s);
    return o ? memset(chunk_block(heap_cut(&table_heap, o, s, KIND_RECORD)), 0, size) : NULL;
}

static void table_heap_free(void *record) {
    if (record) heap_release(&table_heap, chunk_of(record));
}

static void link_entry(hash_table *table, hash_entry *n) {
    hash_entry **chain = &table->chains[n->hash & (table->chain_count - 1)];
    n->next = *chain;
    *chain = n;
}

/* If there is no memory for that, the chains just get longer. */
static void double_chains(hash_table *table) {
    hash_table old = *table;
    size_t count = max_size(2 * old.chain_count, CHAINS_MIN);
    hash_entry **chains = table_heap_allocate(count * sizeof(hash_entry *));
    if (!chains) return;
    *table = (hash_table){chains, count, old.count};
    for (hash_entry *n = hash_table_next(&old, NULL), *next; n; n = next) {
        next = hash_table_next(&old, n);
        link_entry(table, n);
    }
    table_heap_free(old.chains);
}

void *hash_table_add(hash_table *table, uint64_t hash, size_t size) {
    if (table->count >= table->chain_count) double_chains(table);
    hash_entry *n = table->chains ? table_heap_allocate(size) : NULL;
    if (!n) return NULL;
    n->hash = hash;
    link_entry(table, n);
    table->count++;
    return n;
}

void hash_table_remove(hash_table *table, hash_entry *n) {
    hash_entry **link = &table->chains[n->hash & (table->chain_count - 1)];
    while (*link != n) link = &(*link)->next;
    *link = n->next;
    table->count--;
    table_heap_free(n);
}

hash_entry *hash_table_next(const hash_table *table, const hash_entry *n) {
    if (n && n->next) return n->next;
    for (size_t i = n ? (n->hash & (table->chain_count - 1)) + 1 : 0; i < table->chain_count; i++)
        if (table->chains[i]) return table->chains[i];
    return NULL;
}
