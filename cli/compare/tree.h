/* Sampling the processes of a run, for what the kernel does not add up by itself. */
#pragma once

#include "target/process_stat.h"

/* A process as it was last seen alive. */
typedef struct sighting {
    process_stat process;
    double cpu_seconds; /* its own */
} sighting;

/* Start with `tree t = {.keeper = ...}`. */
typedef struct tree {
    int keeper;
    sighting *sightings; /* of every process that was ever seen */
    size_t count, room;
    process_stat *members; /* those of the last sample, each before its children */
    size_t member_count;
    size_t bytes, peak_bytes; /* resident in the last sample, and in the largest */
    double cpu_seconds;       /* of all the sightings */
    double sample_seconds;    /* the CPU time that the last sample took */
} tree;

void tree_sample(tree *t);

/* How long to wait before the next sample. */
int tree_pause_milliseconds(const tree *t);

void tree_forget(tree *t);

/* Returns false if the process has gone. */
bool tree_read_process(int pid, process_stat *s);

/* ---- tree_memory.c ---- */

/* What the members have resident together. A page that they share counts once. */
size_t tree_resident_bytes(const tree *t);

/* ---- tree_sockets.c ---- */

/* Whether a member listens on a TCP or Unix socket, or awaits datagrams on a UDP port. */
bool tree_is_listening(const tree *t);
