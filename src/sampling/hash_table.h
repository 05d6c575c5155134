/* Hash tables for the profiler's records. They live in a heap of their own, so that they neither
 * count as the program's memory nor pin its pages. The caller holds one lock for all tables. */
#pragma once

#include "base/base.h"

/* The first member of a record that is in a table. */
typedef struct hash_entry {
    struct hash_entry *next;
    uint64_t hash;
} hash_entry;

/* It starts zeroed. */
typedef struct hash_table {
    hash_entry **chains;
    size_t chain_count, count;
} hash_table;

INLINE uint64_t hash_combine(uint64_t hash, uint64_t more) {
    hash = (hash ^ more) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 32;
}

/* The chain that has every entry with this hash, among others. */
INLINE hash_entry *hash_table_chain(const hash_table *table, uint64_t hash) {
    return table->chains ? table->chains[hash & (table->chain_count - 1)] : NULL;
}

/* Adds a zeroed record of `size` bytes, or returns NULL. */
void *hash_table_add(hash_table *table, uint64_t hash, size_t size);

/* Frees the record too. */
void hash_table_remove(hash_table *table, hash_entry *n);

/* The first entry if `n` is NULL, or else the one after it. NULL at the end. */
hash_entry *hash_table_next(const hash_table *table, const hash_entry *n);
