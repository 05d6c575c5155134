/* Huge pages: one fault where there would be 512, for memory that the program is known to fill.
 *
 * Arena memory is advised against them, except where Quarry asks for one on purpose. So the kernel
 * never fattens a small heap, nor refills a hole that was released. There are two kinds of
 * evidence:
 *
 *   - A heap has grown by slabs and short chunks, which touch every page. Its next pages are
 *     faulted in ahead of need: 64 KiB, or a huge page once it has grown a lot (see chunks.c).
 *   - The program has filled its last big block. That earns credit, which buys huge pages for the
 *     next ones. The program faults those in itself. */
#pragma once

#include "map/page_map.h"

/* ---- Big blocks ---- */

/* Whether the program has written all over a block, to judge by a few of its words. */
bool huge_pages_block_is_filled(span block);

/* Judges the last big block, and then takes credit for so many bytes if there is enough. */
bool huge_pages_spend(size_t size);

/* Fresh memory has gone to the program. It is judged when more is wanted, or when it is freed. */
void huge_pages_note_new(span fresh, bool is_huge);
void huge_pages_note_gone(span block);

/* Advises for huge pages in clean memory of an arena's live block, if there is credit. */
void huge_pages_advise(span clean);

/* Takes that advice back, before part of a block goes back to its arena. */
void huge_pages_end_advice(span memory);

/* ---- Dense heaps ---- */

/* The pages that this thread is to fault in once it holds no lock: at most one huge page. */
INTERNAL _Thread_local span prefault_due;

/* For clean pages, with their arena's lock held. */
void prefault_schedule(span pages);

void prefault_run(void);

/* ---- Both ---- */

/* Splits the huge pages of an arena that these pages cover only in part, so that they can go. */
void huge_pages_prepare_release(span pages);
