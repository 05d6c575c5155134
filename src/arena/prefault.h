/* Faulting pages in ahead of need, and the huge pages that come of it.
 *
 * Memory for blocks smaller than a huge page is advised against huge pages, except where Quarry
 * asks for one on purpose. So the kernel never fattens a small heap, nor refills a released hole.
 */
#pragma once

#include "map/page_map.h"

/* Where this thread is to fault in pages once it holds no lock, at most a huge page; or NULL. */
INTERNAL _Thread_local char *prefault_due;

/* For clean pages, with their arena's lock held. */
void prefault_schedule(span pages);

void prefault_run(void);

/* Splits the huge pages of an arena that these pages cover only in part, so that they can go. */
void prefault_split_huge_pages(span pages);
