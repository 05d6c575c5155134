/* Huge pages for heaps that are large and dense: one fault where there would be 512.
 *
 * Arena memory is advised against huge pages, except for the moment in which one is faulted in on
 * purpose. So the kernel never fattens a small heap, nor refills a hole that was released.
 *
 * Slabs and small chunks are dense by nature. Big blocks may be barely touched, so they must earn
 * huge pages: the kernel is asked whether the last ones that went without were really used. */
#pragma once

#include "arena/reserve.h"
#include "heap/heap.h"
#include "os/memory.h"

typedef struct huge_pages {
    size_t credit;          /* bytes of big blocks that may have them before the next check */
    span sample;            /* the latest memory handed out without them */
    size_t cut_since_fresh; /* bytes cut since a new huge page was last reached */
} huge_pages;

/* How much of a block the program is expected to touch. */
typedef enum density { THIN, UNTRIED, DENSE } density;

/* A huge page that is only partly used counts as reserve, so the heap must be entitled to one. */
INLINE bool huge_pages_suit(const heap *h) {
    return reserve_live_share(h->used) >= HUGE_PAGE && setting(SETTING_HUGE_PAGES);
}

/* Whether the big blocks that were last looked at, anywhere in the process, had been filled. */
bool huge_pages_trusted(void);

/* Looks at pages that were handed out without huge ones, and returns the verdict. */
bool huge_pages_judge(span sample);

/* The clean pages `fresh`, of the run `clean`, are about to be used. Returns those that should
 * be faulted in first as huge pages; they may reach further. */
span huge_pages_choose(huge_pages *p, const heap *h, span fresh, span clean, density d);

void huge_pages_fault_in(span pages);
