#include "arena/huge_pages.h"

#define SAMPLE_MIN (256 * KIB) /* less says too little about the program */

/* A heap that hands out this much for each new huge page is churning rather than growing, and
 * would leave the next one mostly idle. */
#define SLOW_GROWTH (3 * HUGE_PAGE)

/* Bounds the time for which the lock is held, and the cost of trusting a program wrongly. */
#define FAULT_IN_MAX (32 * MIB)

static _Atomic bool trusted;

bool huge_pages_trusted(void) {
    return relaxed_load(&trusted);
}

bool huge_pages_judge(span sample) {
    bool dense = os_mostly_resident(sample);
    if (dense != huge_pages_trusted()) relaxed_store(&trusted, dense);
    return dense;
}

static void add_to_sample(huge_pages *p, span fresh) {
    bool follows = p->sample.start && fresh.start >= p->sample.start &&
                   fresh.start <= p->sample.end + SAMPLE_MIN / 4;
    p->sample = (span){follows ? p->sample.start : fresh.start, fresh.end};
}

/* Credit is as large as the heap, so checks grow rare, and a wrong guess at most doubles it.
 * Without credit, a trusted program has only to leave one huge page's worth for the next check. */
static size_t spend_credit(huge_pages *p, const heap *h, size_t wanted) {
    if (p->credit < wanted && span_size(p->sample) >= SAMPLE_MIN) {
        p->credit = huge_pages_judge(p->sample) ? h->used : 0;
        p->sample = EMPTY_SPAN;
    }
    size_t spent = min_size(wanted, round_down(p->credit, HUGE_PAGE));
    p->credit -= spent;
    return huge_pages_trusted() ? max_size(spent, wanted - HUGE_PAGE) : spent;
}

span huge_pages_choose(huge_pages *p, const heap *h, span fresh, span clean, density d) {
    if (d == THIN || span_size(fresh) > FAULT_IN_MAX || !setting(SETTING_HUGE_PAGES))
        return EMPTY_SPAN;
    span reach = fresh;
    if (align_up(fresh.start, HUGE_PAGE) < fresh.end) {
        if (huge_pages_suit(h) && p->cut_since_fresh < SLOW_GROWTH)
            reach.end = align_up(fresh.end, HUGE_PAGE);
        p->cut_since_fresh = 0;
    }
    span pages = span_align(span_overlap(reach, clean), HUGE_PAGE);
    if (pages.start && d == UNTRIED)
        pages = span_between(pages.start, pages.start + spend_credit(p, h, span_size(pages)));

    span rest = pages.start ? span_between(pages.end, fresh.end) : fresh;
    if (pages.start) p->sample = EMPTY_SPAN;
    if (rest.start) add_to_sample(p, rest);
    return pages;
}

/* An empty page table, left by small pages that were released, stands in a huge page's way. Recent
 * kernels drop it when its whole range is released. Where no huge page comes, populating in one
 * call still saves a third of the cost. */
void huge_pages_fault_in(span pages) {
    os_release(pages);
    bool advised = os_advise_huge(pages, true);
    if (!os_populate(pages) && advised)
        for (volatile char *page = pages.start; page < pages.end; page += HUGE_PAGE) *page = 0;
    if (advised) os_advise_huge(pages, false);
}
