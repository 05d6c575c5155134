/* A walk through the target's heap, from outside and with none of its locks.
 *
 * Within a region the walk only goes forward, and all regions together have a bounded size, so it
 * ends whatever the target holds. Where a tag is wrong, as when chunks have merged since the last
 * was read, it goes on from the next tag that is right. */
#pragma once

#include "target/leaves.h"

typedef enum piece_kind {
    PIECE_LIVE, /* one block */
    PIECE_CACHED,
    PIECE_FREE,     /* a free slot, or the part of a hole that is not released */
    PIECE_RELEASED, /* a hole's clean pages */
    PIECE_PADDING,  /* headers and tags, which go when the blocks beside them do */
    PIECE_RECORD,   /* Quarry's own data */
    PIECE_UNKNOWN,  /* it had no tag */
} piece_kind;

/* All zero outside slabs. */
typedef struct slab_use {
    size_t slots, slots_out;
    bool is_dense; /* too full to dissolve */
} slab_use;

typedef struct piece {
    uintptr_t start, end;
    piece_kind kind;
    slab_use slab;
} piece;

typedef enum region_kind {
    REGION_ARENA,   /* a segment */
    REGION_DIRECT,  /* a mapping, which is one live piece */
    REGION_PRIVATE, /* a private heap's segment */
    REGION_RECORDS, /* a table of Quarry's own, which is one piece */
} region_kind;

typedef struct region {
    uintptr_t start, end;
    region_kind kind;
    unsigned arena_number;     /* from 1, or zero */
    const private_heap *owner; /* of a private heap's segment */
} region;

/* The pieces of a region follow it, and tile it in the order of their addresses. */
typedef struct walk_visitor {
    void (*on_region)(void *context, region r);
    void (*on_piece)(void *context, piece p);
    void *context;
} walk_visitor;

/* Call mirror_refresh first. Regions come in the order of their kinds, and then of their heaps. */
void walk_heap(const target *t, walk_visitor visitor);
