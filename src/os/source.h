/* Where a heap's memory comes from: the program break or mmap, behind one interface. */
#pragma once

#include "base/base.h"
#include "os/lock.h"

typedef struct source {
    bool use_break;      /* try sbrk first; mmap is always the fallback */
    size_t alignment;    /* of both ends of every region: a power of two, at least a page */
    bool has_left_break; /* take no more from it, though what came from it may go back */
} source;

/* Guards the program break, against Quarry's own threads. */
INTERNAL lock break_lock;

/* Returns a zeroed region of `size` bytes, a multiple of the alignment, or the empty span.
 * `end` is where the heap would like it to start, or NULL. */
span source_take(const source *s, char *end, size_t size);

/* Gives back a region, or the end of one. Returns false, with the memory untouched, if that cannot
 * be done: the kernel refuses, or someone has since raised the break. */
bool source_give_back(const source *s, span region);
