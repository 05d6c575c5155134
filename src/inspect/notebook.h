/* Hash tables for the profiler's records. They live in a heap of their own, so that they neither
 * count as the program's memory nor pin its pages. The caller holds one lock for all tables. */
#pragma once

#include "os/base.h"

/* The first member of a record that is in a table. */
typedef struct note {
    struct note *next;
    uint64_t hash;
} note;

/* It starts zeroed. */
typedef struct note_table {
    note **chains;
    size_t chain_count, count;
} note_table;

INLINE uint64_t note_hash(uint64_t hash, uint64_t more) {
    hash = (hash ^ more) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 32;
}

/* The chain that has every note with this hash, among others. */
INLINE note *notes_chain(const note_table *table, uint64_t hash) {
    return table->chains ? table->chains[hash & (table->chain_count - 1)] : NULL;
}

/* Adds a zeroed record of `size` bytes, or returns NULL. */
void *notes_add(note_table *table, uint64_t hash, size_t size);

/* Frees the record too. */
void notes_remove(note_table *table, note *n);

/* The first note if `n` is NULL, or else the one after it. NULL at the end. */
note *notes_next(const note_table *table, const note *n);
