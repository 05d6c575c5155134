/* The labels that have sampled blocks, with the estimate for each. A label comes with its first
 * claim (claims.h) and goes with its last, so a name that is merely set takes no room.
 *
 * They lie in one array, which the `quarry` command reads in one piece. Everything is under
 * samples_lock. */
#pragma once

#include "text/label_name.h"

/* More tenants or running queries than most servers have, and few enough series for Prometheus. */
enum { LABELS_MAX = 4096 };

/* Stands in for each name that finds no room. It has a place of its own. */
#define LABEL_FOR_THE_REST "(other)"

typedef struct label_total {
    label_name name;
    uint64_t hash;   /* of the name, which tells a reader outside that it saw a whole one */
    ptrdiff_t bytes; /* may be below zero: see claims.h */
    size_t users;    /* claims; none if the place is vacant */
    struct label_total *next; /* with a like hash, or vacant too */
} label_total;

typedef struct label_table {
    label_total *places; /* LABELS_MAX + 1 of them, mapped for the first label */
    size_t touched;      /* the places from here on have never been used */
    size_t count;        /* of labels, not counting that for the rest */
    label_total *vacant, **chains;
} label_table;

INTERNAL label_table label_store;

/* Adds a user with so many bytes. Returns NULL for the empty name, or if memory is short. */
label_total *labels_join(const char *name, ptrdiff_t bytes);

/* Undoes that. Accepts NULL. */
void labels_leave(label_total *l, ptrdiff_t bytes);

/* This one takes the lock. */
size_t labels_estimate(const char *name);
