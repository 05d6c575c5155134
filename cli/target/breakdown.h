/* The target's RSS, divided into parts that add up to it. */
#pragma once

#include "target/census.h"
#include "target/mappings.h"

/* The last three are not Quarry's, and are together called "other". */
typedef enum part {
    PART_LIVE,
    PART_CACHED,
    PART_TRIMMABLE,
    PART_PINNED,
    PART_OVERHEAD,
    PART_PRIVATE_HEAPS,
    PART_ANONYMOUS,
    PART_FILES,
    PART_SHARED,
    PARTS,
    QUARRYS_PARTS = PART_ANONYMOUS,
} part;

typedef struct breakdown {
    size_t bytes[PARTS];
} breakdown;

/* Of the parts from `first` up to `end`. */
size_t breakdown_sum(const breakdown *b, part first, part end);

INLINE size_t breakdown_rss(const breakdown *b) {
    return breakdown_sum(b, 0, PARTS);
}

INLINE size_t breakdown_other(const breakdown *b) {
    return breakdown_sum(b, QUARRYS_PARTS, PARTS);
}

/* What one look at a target gives. Free it with survey_free. */
typedef struct survey {
    breakdown parts;
    heap_census census;
} survey;

/* Refreshes the mirror and walks the heap, or fails. `seen` is as for census_take. A process in
 * which Quarry was not located has only the last three parts. */
survey survey_take(const target *t, page_set *seen);
void survey_free(survey *s);

/* The sum for a tree of processes, in which a page that several share counts once. Start it zeroed,
 * and free `seen.slots` afterwards. */
typedef struct tree_sum {
    page_set seen;
    breakdown unseen;  /* Quarry's parts, less the pages that were seen before */
    breakdown shares;  /* the other parts, as PSS; but its anonymous memory includes Quarry's */
    breakdown largest; /* the most that any one process has */
} tree_sum;

void tree_sum_add(tree_sum *sum, const target *t, const survey *s);
breakdown tree_sum_total(const tree_sum *sum);

/* Quarry's parts that a survey had in pages which were seen before. */
breakdown survey_repeated(const survey *s);
