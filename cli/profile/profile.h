/* A heap profile: collected from the target or read from a file, and written in any format. */
#pragma once

#include "inspect/profile.h"
#include "target/census.h"

#define STANDING_INTERVAL "2M" /* what the manual recommends for sampling that is left on */

/* Blocks of one call stack, label, size and age. The amounts are estimates for the whole process.
 */
typedef struct profile_entry {
    call_stack stack;
    label_name label;
    size_t size;       /* of one block */
    size_t age;        /* in seconds */
    size_t samples;    /* that are live */
    double live, ever; /* blocks */
    double pinned;     /* bytes */
} profile_entry;

typedef struct profile {
    size_t mean; /* bytes between samples */
    profile_entry *entries;
    size_t count;
    size_t samples;
    bool has_ages, has_pinned; /* a profile in text has neither */
    size_t heap_pinned;        /* by all blocks, sampled or not */
    char *memory_map;          /* see inspect/memory_map.h */
    char *program;             /* its file in that map, or NULL if that is not known */
} profile;

/* What a stack is weighed by. */
typedef enum measure { MEASURE_LIVE, MEASURE_PINNED } measure;

/* ---- profile.c ---- */

/* How many blocks of this size one sample stands for. */
double weight_of_sample(size_t size, size_t mean);

/* The nearest whole number that any format can hold. */
size_t rounded(double estimate);

double entry_bytes(const profile_entry *e, measure m);
double profile_bytes(const profile *p, measure m);
void profile_free(profile *p);

/* ---- collect.c ---- */

/* Copies the heads of the target's tables. Returns false if it cannot be read. */
bool profile_read_tables(const target *t, sample_tables *tables);

/* The samples from a serial number on whose blocks are still live. No others are known, so `ever`
 * equals `live`. Finding what they pin takes a walk through the heap. Returns false, and leaves `p`
 * as it was, if the target cannot be read; otherwise it frees what `p` held. */
bool profile_collect(profile *p, const target *t, size_t first_serial, bool with_pinned);

/* ---- pinned.c ---- */

/* For each sample, the bytes that the blocks it stands for pin, as a new array. Their sum is
 * at most what the whole heap has pinned. */
double *pinned_by_samples(const target *t, const heap_census *census, const block_sample *samples,
                          size_t count);

/* ---- read_text.c ---- */

/* Fails if the file is not a whole profile in the library's format. */
profile profile_read_text(const char *name);

/* ---- write_text.c ---- */

/* In the format of the library's own profiles. That has room for only one measure. */
void profile_write_text(text *out, const profile *p, measure m);
