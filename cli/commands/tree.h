/* A report on a process and its descendants. `stats` and `explain` each say what goes into it. */
#pragma once

#include "commands/commands.h"
#include "target/breakdown.h"

enum { TREE_COLUMNS_MAX = 8 };

/* The figures for one process, or for all. */
typedef struct tree_row {
    size_t bytes[TREE_COLUMNS_MAX];
} tree_row;

typedef struct tree_column {
    const char *key; /* in JSON */
    const char *heading;
} tree_column;

typedef struct tree_member {
    int pid;
    size_t depth;
    char *program;
    char *remark; /* why its figures are missing or mean little, or NULL */
    bool is_on_quarry;
    bool lacks_quarry; /* neither is true of one that could not be read */
    breakdown parts;
    breakdown repeated; /* of those, what an earlier member has too */
    tree_row row;
    char *report; /* in JSON or for Prometheus, if it is on Quarry */
} tree_member;

typedef struct process_tree {
    tree_member *members; /* each before its children */
    size_t count;
    breakdown total;
} process_tree;

/* These are called while the mirror describes the process, if that is on Quarry. */
typedef struct tree_report {
    tree_column columns[TREE_COLUMNS_MAX]; /* the first is RSS; they end at one with no key */
    tree_row (*row_of)(const target *t, const survey *s);
    void (*print_one)(text *out, const target *t, const survey *s, stats_format format);
} tree_report;

/* Fails unless some member is on Quarry. It leaves out those that exit meanwhile. */
process_tree tree_read(const invocation *call, const tree_report *report);
void tree_free(process_tree *all);

void tree_print(text *out, const process_tree *all, const tree_report *report, tree_row total,
                stats_format format);
