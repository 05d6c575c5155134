/* Cutting an arena's chunks from its heap, which grows if it must. The lock is held. */
#pragma once

#include "arena/arena.h"

/* The bytes with no memory behind them that a cut of this shape would use. */
size_t arena_fresh_bytes(const arena *a, shape s);

/* Returns a used chunk, or NULL. Quarry will write to it at least once in every `stride` bytes.
 * `clean` receives the pages round it that are untouched and zero. */
chunk *arena_cut(arena *a, shape s, size_t stride, chunk_kind kind, span *clean);

/* Cuts up to `*count` chunks in a row, and returns the first, or NULL. They come from a hole that
 * has just been found for one, or else from new memory. The alignment must divide the size. */
chunk *arena_cut_row(arena *a, hole *o, shape one, size_t *count, chunk_kind kind);

/* Makes a used chunk `size` bytes long where it is, if it can. */
bool arena_extend(arena *a, chunk *c, size_t size);

/* For chunks in a row. See trim_if_due. */
void arena_release(arena *a, chunk *first, const chunk *last);
