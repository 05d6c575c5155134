#include "arena/huge_pages.h"

#define SAMPLE_MIN (256 * KIB) /* less says too little about the program */

static void add_to_sample(huge_pages *p, span fresh) {
    bool follows = p->sample.start && fresh.start >= p->sample.start &&
                   fresh.start <= p->sample.end + SAMPLE_MIN / 4;
    p->sample = (span){follows ? p->sample.start : fresh.start, fresh.end};
}

/* Credit is as large as the heap, so checks grow rare, and a wrong guess at most doubles it. */
static size_t spend_credit(huge_pages *p, const heap *h, size_t wanted) {
    if (p->credit < HUGE_PAGE && span_size(p->sample) >= SAMPLE_MIN) {
        if (os_mostly_resident(p->sample)) p->credit = h->used;
        p->sample = EMPTY_SPAN;
    }
    size_t spent = min_size(wanted, round_down(p->credit, HUGE_PAGE));
    p->credit -= spent;
    return spent;
}

span huge_pages_choose(huge_pages *p, const heap *h, span fresh, span clean, bool dense) {
    span reached = span_between(align_up(fresh.start, HUGE_PAGE), align_up(fresh.end, HUGE_PAGE));
    span pages = span_overlap(reached, span_align(clean, HUGE_PAGE));
    size_t size = huge_pages_suit(h) ? span_size(pages) : 0;
    if (size && !dense) size = spend_credit(p, h, size);

    if (size == 0) {
        if (p->credit < HUGE_PAGE) add_to_sample(p, fresh);
        return EMPTY_SPAN;
    }
    p->sample = EMPTY_SPAN;
    return span_of(pages.start, size);
}

void huge_pages_fault_in(span pages) {
    if (!os_advise_huge(pages, true)) return;
    for (volatile char *page = pages.start; page < pages.end; page += HUGE_PAGE) *page = 0;
    os_advise_huge(pages, false);
}
