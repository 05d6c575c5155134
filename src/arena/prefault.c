#include "arena/prefault.h"

#include "settings/settings.h"

_Thread_local char *prefault_due;
static _Thread_local char *prefault_end;

static _Atomic bool *may_be_huge(const char *address) {
    const char *page = align_down(address, HUGE_PAGE);
    return &page_map_leaf(page)->huge_pages[offset_in_leaf(page) / HUGE_PAGE];
}

/* An empty page table, left by small pages that were released, stands in a huge page's way. Recent
 * kernels drop it when its whole range is released. */
void prefault_schedule(span pages) {
    if (span_size(pages) == HUGE_PAGE && os_release(pages))
        relaxed_store(may_be_huge(pages.start), true);
    prefault_end = pages.end;
    prefault_due = pages.start;
}

/* Other threads may be using the pages by now, or have given them back. This changes no data. */
NOINLINE void prefault_run(void) {
    span pages = {prefault_due, prefault_end};
    prefault_due = NULL;
    bool advised = span_size(pages) == HUGE_PAGE && setting(SETTING_HUGE_PAGES) == HUGE_PAGES_ON &&
                   os_advise_huge(pages, true);
    os_populate(pages);
    if (advised) os_advise_huge(pages, false);
}

static void split_if_huge(char *page) {
    if (!relaxed_load(may_be_huge(page)) && setting(SETTING_HUGE_PAGES) != HUGE_PAGES_ALWAYS)
        return;
    os_split_huge_page(page);
    relaxed_store(may_be_huge(page), false);
}

void prefault_split_huge_pages(span pages) {
    span whole = span_align(pages, HUGE_PAGE);
    for (char *p = whole.start; p < whole.end; p += HUGE_PAGE) relaxed_store(may_be_huge(p), false);
    if (!is_aligned(pages.start, HUGE_PAGE)) split_if_huge(pages.start);
    if (!is_aligned(pages.end, HUGE_PAGE)) split_if_huge(pages.end - os_page_size);
}
