/* Holes: free chunks.
 *
 *   +-----+------+------+----------+-------------+-------+- - - - - - - - - - -+--------+
 *   | tag | next | prev | checksum | merge point | clean |    [clean pages]    | footer |
 *   +-----+------+------+----------+-------------+-------+- - - - - - - - - - -+--------+
 *
 * The links lie where the program's data was, so they are stored under the secret, and the header
 * has a checksum: a write after free is found before anything in it is trusted. The
 * footer is a copy of the tag.
 *
 * A merge point is the start of a block that was merged into the hole. It keeps a seal (freed.h),
 * linked to the next merge point, so that block too is checked before its memory is handed out. The
 * last link leads to where the block after the hole starts; if that is freed, the chain just goes
 * on.
 *
 * Clean pages have no memory behind them and read as zero. A hole remembers one run of them, and
 * takes the rest of itself to be resident; forgetting a run is always safe. */
#pragma once

#include "heap/chunk.h"

#include <string.h>

/* A smaller hole cannot contain a page, and has no `clean` field. */
#define HOLE_WITH_PAGES_MIN ((size_t)4096)

typedef enum hole_link { HOLE_NEXT, HOLE_PREVIOUS } hole_link;

typedef struct hole {
    chunk chunk;
    uint64_t links[2];
    uint64_t checksum;
    freed *merge_point;
    span clean;
} hole;

_Static_assert(offsetof(hole, clean) + TAG_SIZE <= CHUNK_MIN, "the smallest chunk can be a hole");
_Static_assert(sizeof(hole) <= CHUNK_MIN + TAG_SIZE, "a header ends before the first merge point");

INLINE size_t hole_size(const hole *o) {
    return chunk_size(&o->chunk);
}

INLINE span hole_clean(const hole *o) {
    return hole_size(o) >= HOLE_WITH_PAGES_MIN ? o->clean : EMPTY_SPAN;
}

/* Zeroes a block, but for the part that was in a clean run and may never be touched. */
INLINE void zero_unless_clean(span block, span clean) {
    clean = span_overlap(clean, block);
    if (clean.start) memset(clean.end, 0, (size_t)(block.end - clean.end));
    memset(block.start, 0, (size_t)((clean.start ? clean.start : block.end) - block.start));
}

INLINE uint64_t hole_checksum(const hole *o) {
    span clean = hole_clean(o);
    return o->links[HOLE_NEXT] + o->links[HOLE_PREVIOUS] + (uintptr_t)o->merge_point +
           (uintptr_t)clean.start + (uintptr_t)clean.end + (uintptr_t)o;
}

/* Writes the tag and the header, with no links. */
INLINE hole *hole_write(secret key, char *start, size_t size, freed *merge_point, span clean) {
    hole *o = (hole *)start;
    chunk_set_tag(key, &o->chunk, size, 0);
    o->links[HOLE_NEXT] = o->links[HOLE_PREVIOUS] = key;
    o->merge_point = merge_point;
    if (size >= HOLE_WITH_PAGES_MIN) o->clean = clean;
    o->checksum = 2 * key + (uintptr_t)merge_point + (uintptr_t)clean.start + (uintptr_t)clean.end +
                  (uintptr_t)o;
    return o;
}

INLINE void hole_check_header(const hole *o) {
    if (unlikely(o->checksum != hole_checksum(o)))
        misuse_report(FAULT_WRITE_AFTER_FREE, chunk_block(o));
}

/* Stops the program unless the tag and header of what is known to be a hole are intact. */
INLINE void hole_check(secret key, const hole *o) {
    chunk_checked_tag(key, &o->chunk);
    hole_check_header(o);
}

INLINE hole *hole_get_link(secret key, const hole *o, hole_link which) {
    return (hole *)(o->links[which] ^ key);
}

/* Adjusts the checksum rather than computing it, so that damage to the header stays evident. */
INLINE void hole_set_link(secret key, hole *o, hole_link which, const hole *target) {
    uint64_t stored = (uintptr_t)target ^ key;
    o->checksum += stored - o->links[which];
    o->links[which] = stored;
}

/* What is asked of a heap. */
typedef struct shape {
    size_t size;      /* of the chunk: a multiple of 16, at least CHUNK_MIN */
    size_t alignment; /* of its block: a power of two */
    size_t offset;    /* of the block past that alignment: a smaller multiple of 16 */
} shape;

/* How far into the hole such a chunk would start: not at all, or by enough to leave a hole. */
INLINE size_t hole_lead(const hole *o, shape s) {
    if (likely(s.alignment <= BLOCK_ALIGNMENT)) return 0;
    size_t lead = (s.offset - (uintptr_t)chunk_block(o)) & (s.alignment - 1);
    return lead == 0 || lead >= CHUNK_MIN ? lead : lead + round_up(CHUNK_MIN - lead, s.alignment);
}

INLINE bool hole_fits(const hole *o, shape s) {
    return hole_size(o) >= hole_lead(o, s) + s.size;
}

/* The same for a chunk as near the end as can be, in a hole that fits it. */
INLINE size_t hole_last_lead(const hole *o, shape s) {
    size_t lead = hole_size(o) - s.size;
    lead -= ((uintptr_t)chunk_block(o) + lead - s.offset) & (s.alignment - 1);
    return lead >= CHUNK_MIN ? lead : 0;
}

/* Any hole of this size fits the shape, wherever it lies. */
INLINE size_t shape_worst_case(shape s) {
    return s.alignment <= BLOCK_ALIGNMENT ? s.size : s.size + s.alignment + CHUNK_MIN;
}
