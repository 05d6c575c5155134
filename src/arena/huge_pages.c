#include "arena/huge_pages.h"

#include "base/checker.h"
#include "settings/settings.h"

enum { MAY_BE_HUGE = 1, IS_ADVISED = 2 }; /* flags in the page map */

/* Of so many words, one may be zero. A block with a third of its pages untouched passes one time
 * in five, and one with two thirds untouched one time in 400. */
enum { WORDS_SAMPLED = 8 };

/* Credit stops at this or at the last block's size, which is the most that a wrong guess wastes. */
#define CREDIT_MAX ((ptrdiff_t)(32 * MIB))

/* Hints: threads that meet here may mix them up, and do no harm. */
static _Atomic ptrdiff_t credit;
static char *_Atomic newest_block; /* the big block that has not been judged yet, or NULL */
static _Atomic size_t newest_size;
static _Atomic bool newest_is_huge;

_Thread_local span prefault_due;

static _Atomic uint8_t *flags_of(const char *address) {
    const char *page = align_down(address, HUGE_PAGE);
    return &page_map_leaf(page)->huge_pages[offset_in_leaf(page) / HUGE_PAGE];
}

static void set_flags(span pages, uint8_t flags) {
    for (char *p = pages.start; p < pages.end; p += HUGE_PAGE) relaxed_store(flags_of(p), flags);
}

/* ---- Big blocks ---- */

/* One word from each eighth of the block, at a scrambled page so that no stride passes for full. */
bool huge_pages_block_is_filled(span block) {
    size_t pages = span_size(block) / SMALLEST_PAGE / WORDS_SAMPLED, zeros = 0;
    for (size_t i = 0; i < WORDS_SAMPLED && zeros < 2; i++) {
        size_t page = i * pages + scramble(i + pages) % pages;
        zeros += os_compare_word(block.start + page * SMALLEST_PAGE, 0) != WORD_DIFFERS;
    }
    return zeros < 2;
}

/* A filled block earns most of its size, or gets back what it spent. A sparse one ends
 * the credit, and if it had huge pages leaves a debt, so that over time at most a quarter as much
 * is wasted as is filled. */
static void judge_block(span block, bool was_huge) {
    ptrdiff_t size = (ptrdiff_t)span_size(block), had = relaxed_load(&credit);
    ptrdiff_t most = size > CREDIT_MAX ? size : CREDIT_MAX;
    ptrdiff_t raised = had + (was_huge ? size : size - size / 8);
    if (huge_pages_block_is_filled(block))
        relaxed_store(&credit, raised < most ? raised : most);
    else
        relaxed_store(&credit, (had < 0 ? had : 0) - (was_huge ? 4 * size : 0));
}

static void judge_newest_block(void) {
    char *block = atomic_exchange(&newest_block, NULL);
    if (block)
        judge_block(span_of(block, relaxed_load(&newest_size)), relaxed_load(&newest_is_huge));
}

static bool is_big(size_t size) {
    return size >= HUGE_PAGE && setting(SETTING_HUGE_PAGES) && !CHECKED;
}

bool huge_pages_spend(size_t size) {
    if (!is_big(size)) return false;
    judge_newest_block();
    ptrdiff_t had = relaxed_load(&credit);
    return (ptrdiff_t)size <= had &&
           atomic_compare_exchange_strong(&credit, &had, had - (ptrdiff_t)size);
}

void huge_pages_note_new(span fresh, bool is_huge) {
    if (!is_big(span_size(fresh))) return;
    relaxed_store(&newest_size, span_size(fresh));
    relaxed_store(&newest_is_huge, is_huge);
    relaxed_store(&newest_block, fresh.start);
}

NOINLINE void huge_pages_note_gone(span block) {
    if ((uintptr_t)relaxed_load(&newest_block) - (uintptr_t)block.start < span_size(block))
        judge_newest_block();
}

/* An empty page table, left by small pages that were released, stands in a huge page's way. Recent
 * kernels drop it when its whole range is released. */
NOINLINE void huge_pages_advise(span clean) {
    span pages = span_align(clean, HUGE_PAGE);
    bool is_huge =
        huge_pages_spend(span_size(pages)) && os_release(pages) && os_advise_huge(pages, true);
    if (is_huge) set_flags(pages, MAY_BE_HUGE | IS_ADVISED);
    huge_pages_note_new(pages, is_huge);
}

NOINLINE void huge_pages_end_advice(span memory) {
    span advised = EMPTY_SPAN;
    for (char *p = align_down(memory.start, HUGE_PAGE); p + HUGE_PAGE <= memory.end; p += HUGE_PAGE)
        if (relaxed_load(flags_of(p)) & IS_ADVISED)
            advised = (span){advised.start ? advised.start : p, p + HUGE_PAGE};
    if (advised.start && os_advise_huge(advised, false)) set_flags(advised, MAY_BE_HUGE);
}

/* ---- Dense heaps ---- */

void prefault_schedule(span pages) {
    if (span_size(pages) == HUGE_PAGE && os_release(pages)) set_flags(pages, MAY_BE_HUGE);
    prefault_due = pages;
}

/* Other threads may be using the pages by now, or have given them back. This changes no data. */
NOINLINE void prefault_run(void) {
    span pages = prefault_due;
    prefault_due = EMPTY_SPAN;
    bool advised = span_size(pages) == HUGE_PAGE && os_advise_huge(pages, true);
    os_populate(pages);
    if (advised) os_advise_huge(pages, false);
}

/* ---- Both ---- */

static void split_if_huge(char *page) {
    if (!(relaxed_load(flags_of(page)) & MAY_BE_HUGE)) return;
    os_split_huge_page(page);
    relaxed_store(flags_of(page), 0);
}

NOINLINE void huge_pages_prepare_release(span pages) {
    set_flags(span_align(pages, HUGE_PAGE), 0);
    split_if_huge(pages.start);
    split_if_huge(pages.end - os_page_size);
}
