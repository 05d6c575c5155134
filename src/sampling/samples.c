#include "sampling/samples.h"

#include "os/clock.h"
#include "sampling/claims.h"

#include <string.h>

/* A row with nothing live still says what was allocated. Past this many rows, which take at most
 * about 40 MiB, such a row is dropped, so that a server can be profiled for ever. */
enum { ROWS_KEPT = 64 * 1024 };

/* Past this many, such a row with a label is added to the one without, since there may be a label
 * for each query. */
enum { LABELLED_ROWS_KEPT = 4096 };

lock samples_lock;
sample_tables sample_store;
_Atomic bool samples_were_taken;

/* ---- Sites ---- */

static site *use_site(hash_table *sites, const call_stack *stack) {
    size_t bytes = stack->depth * sizeof *stack->frames;
    uint64_t hash = 0;
    for (size_t i = 0; i < stack->depth; i++) hash = hash_combine(hash, stack->frames[i]);

    site *s = (site *)hash_table_chain(sites, hash);
    while (s && (s->depth != stack->depth || memcmp(s->frames, stack->frames, bytes) != 0))
        s = (site *)s->entry.next;
    if (!s && (s = hash_table_add(sites, hash, sizeof *s + bytes))) {
        s->depth = stack->depth;
        memcpy(s->frames, stack->frames, bytes);
    }
    if (s) s->users++;
    return s;
}

static void leave_site(sample_tables *tables, site *s) {
    if (--s->users == 0) hash_table_remove(&tables->sites, &s->entry);
}

/* ---- Rows ---- */

static profile_row *use_row(hash_table *rows, site *s, size_t size, const char *label) {
    uint64_t hash = row_hash(s, size, label);
    profile_row *row = (profile_row *)hash_table_chain(rows, hash);
    while (row && (row->site != s || row->size != size || strcmp(row->label, label) != 0))
        row = (profile_row *)row->entry.next;
    size_t length = strlen(label);
    if (!row && (row = hash_table_add(rows, hash, sizeof *row + length + 1))) {
        row->site = s;
        row->size = size;
        row->label_length = (uint8_t)length;
        memcpy(row->label, label, length);
        s->users++;
    }
    return row;
}

static profile_row *count_in_row(hash_table *rows, site *s, size_t size, const char *label) {
    profile_row *row = use_row(rows, s, size, label);
    if (!row) return NULL;
    row->live++;
    row->ever++;
    return row;
}

static void remove_row(sample_tables *tables, profile_row *row) {
    leave_site(tables, row->site);
    hash_table_remove(&tables->rows, &row->entry);
}

/* For a row with nothing live. */
static void retire_row(sample_tables *tables, profile_row *row) {
    if (tables->rows.count > ROWS_KEPT) {
        remove_row(tables, row);
    } else if (row->label_length && tables->rows.count > LABELLED_ROWS_KEPT) {
        profile_row *unlabelled = use_row(&tables->rows, row->site, row->size, "");
        if (unlabelled) unlabelled->ever += row->ever;
        remove_row(tables, row);
    }
}

void samples_set_mean(size_t mean) {
    sample_tables *tables = &sample_store;
    lock_acquire(&samples_lock);
    if (mean != tables->mean) {
        for (hash_entry *n = NULL; (n = hash_table_next(&tables->samples, n));)
            ((block_sample *)n)->row = NULL;
        for (hash_entry *n = hash_table_next(&tables->rows, NULL), *next; n; n = next) {
            next = hash_table_next(&tables->rows, n);
            remove_row(tables, (profile_row *)n);
        }
        tables->mean = mean;
    }
    lock_release(&samples_lock);
}

/* ---- Samples ---- */

static size_t take_serial(sample_tables *tables) {
    size_t serial = max_size(tables->next_serial, clock_milliseconds() * SERIALS_PER_MILLISECOND);
    tables->next_serial = serial + 1;
    return serial;
}

void samples_add(const block_sample *taken, const call_stack *stack, size_t mean,
                 const char *label) {
    sample_tables *tables = &sample_store;
    if (!relaxed_load(&samples_were_taken)) relaxed_store(&samples_were_taken, true);
    if (!lock_enter(&samples_lock)) return;
    site *where = use_site(&tables->sites, stack);
    uint64_t hash = hash_combine(0, (uintptr_t)taken->block);
    block_sample *s = where ? hash_table_add(&tables->samples, hash, sizeof *s) : NULL;
    if (s) {
        bool has_row = mean && mean == tables->mean;
        *s = (block_sample){.entry = s->entry,
                            .block = taken->block,
                            .size = taken->size,
                            .weight = taken->weight,
                            .site = where,
                            .row = has_row ? count_in_row(&tables->rows, where, taken->size, label)
                                           : NULL,
                            .serial = take_serial(tables),
                            .sibling = taken->sibling};
    } else if (where) {
        leave_site(tables, where);
    }
    lock_release(&samples_lock);
}

block_sample *samples_find(const void *block) {
    hash_entry *n = hash_table_chain(&sample_store.samples, hash_combine(0, (uintptr_t)block));
    while (n && ((block_sample *)n)->block != block) n = n->next;
    return (block_sample *)n;
}

static void drop_sample(sample_tables *tables, block_sample *s) {
    if (s->row && --s->row->live == 0) retire_row(tables, s->row);
    leave_site(tables, s->site);
    hash_table_remove(&tables->samples, &s->entry);
}

static void drop_sample_of(const void *block) {
    block_sample *s = samples_find(block);
    if (s) drop_sample(&sample_store, s);
    claims_drop(block);
}

void samples_remove(const void *block) {
    lock_acquire(&samples_lock);
    drop_sample_of(block);
    lock_release(&samples_lock);
}

void samples_remove_if_safe(const void *block) {
    if (!lock_enter(&samples_lock)) return;
    drop_sample_of(block);
    lock_release(&samples_lock);
}

block_sample *samples_set_aside(const void *block) {
    lock_acquire(&samples_lock);
    block_sample *s = samples_find(block);
    if (s) s->block = NULL;
    claims_drop(block);
    lock_release(&samples_lock);
    return s;
}

void samples_settle(block_sample *s, const void *unchanged) {
    lock_acquire(&samples_lock);
    s->block = unchanged;
    if (!unchanged) drop_sample(&sample_store, s);
    lock_release(&samples_lock);
}
