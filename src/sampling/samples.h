/* What is known of the sampled blocks.
 *
 *     sample --> row --> site
 *          \______________^
 *
 * A site is a call stack. A row is a site, a size and a label: one line of the profile. A sample
 * that was taken only for the leak report has no row. Everything is under samples_lock. */
#pragma once

#include "os/lock.h"
#include "sampling/hash_table.h"
#include "text/label_name.h"
#include "trace/unwinder.h"

typedef struct site {
    hash_entry entry;
    size_t users;         /* samples and rows */
    double blocks, bytes; /* where the leak report adds up */
    size_t depth;
    uintptr_t frames[];
} site;

typedef struct profile_row {
    hash_entry entry;
    site *site;
    size_t size;
    size_t live, ever; /* samples */
    uint8_t label_length;
    char label[];
} profile_row;

INLINE uint64_t row_hash(const site *s, size_t size, const char *label) {
    return hash_combine(hash_combine(label_name_hash(label), (uintptr_t)s), size);
}

typedef struct block_sample {
    hash_entry entry;
    const void *block;
    size_t size;
    double weight; /* how many such blocks it stands for */
    site *site;
    profile_row *row;
    size_t serial; /* rises with each sample, and tells its time: see serial_time */

    /* A sample is a chunk, away from the slots that it stands for. This is the slot that it would
     * have had, which tells what those pin. It may be NULL, and is never followed. */
    const void *sibling;
} block_sample;

/* A serial number is at least clock_milliseconds times this, which is more than can be sampled in
 * a tick of that clock. */
#define SERIALS_PER_MILLISECOND ((size_t)1 << 16)

INLINE uint64_t serial_time(size_t serial) {
    return serial / SERIALS_PER_MILLISECOND;
}

typedef struct sample_tables {
    hash_table samples, rows, sites;
    size_t mean; /* the sample interval of every row; zero before there was a profile */
    size_t next_serial;
} sample_tables;

INTERNAL lock samples_lock;
INTERNAL sample_tables sample_store;

/* Set for good by the first sample. Whoever was given a sampled block sees it set. */
INTERNAL _Atomic bool samples_were_taken;

/* The caller holds the lock. */
block_sample *samples_find(const void *block);

/* ---- These take the lock ---- */

/* Adds a copy, with its site, row and serial number filled in. `mean` is zero if the profile does
 * not want this sample. It is dropped if memory is short, or if a fork holds the lock. */
void samples_add(const block_sample *taken, const call_stack *stack, size_t mean,
                 const char *label);

/* Removes its claim too (claims.h). The block need not have either. */
void samples_remove(const void *block);

/* The same for a caller that holds no lock of its own. If the call must take none (see lock_enter),
 * the sample stays. */
void samples_remove_if_safe(const void *block);

/* A block that is resized may leave its address to another thread at once, so its sample, if any,
 * is set aside first. Then that goes, unless the block is `unchanged` after all. Its claim goes at
 * once, and labelling_end makes the next. */
block_sample *samples_set_aside(const void *block);
void samples_settle(block_sample *s, const void *unchanged);

/* A profile has one interval, so a new one starts it afresh. */
void samples_set_mean(size_t mean);
