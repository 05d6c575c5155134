#include "arena/direct.h"

/* An entry's other states. One that is vacant is zero, or its last block's address plus FREED. */
enum { FREED = 1, CHANGING = 2 };

#define MAPPING_LIMIT ((size_t)1 << ADDRESS_BITS)

/* A block that is growing may leave its last huge page nearly empty. That must be a small part. */
#define HUGE_GROWTH_MIN (4 * HUGE_PAGE)

/* Acquires of `state` pair with the releases that publish and vacate an entry. */
static direct_mapping mappings[DIRECT_MAX] SPARSE;

/* The last large mapping, whose use will decide whether the next gets huge pages. */
static direct_mapping *_Atomic on_trial;

static direct_mapping *claim_entry(void) {
    size_t count = min_size(setting(SETTING_MMAP_MAX), DIRECT_MAX);
    for (direct_mapping *m = mappings; m < mappings + count; m++) {
        uintptr_t state = relaxed_load(&m->state);
        if ((state == 0 || state & FREED) &&
            atomic_compare_exchange_strong(&m->state, &state, CHANGING))
            return m;
    }
    return NULL;
}

static void publish_entry(direct_mapping *m, void *block, size_t size) {
    relaxed_store(&m->size, size);
    atomic_store_explicit(&m->state, (uintptr_t)block, memory_order_release);
}

/* The address must leave the table before it leaves the process, or its next owner could find
 * this entry. Of two threads that free at once, one fails here. */
static span withdraw_entry(direct_mapping *m, void *block) {
    uintptr_t state = (uintptr_t)block;
    if (!atomic_compare_exchange_strong(&m->state, &state, CHANGING))
        misuse_report(FAULT_DOUBLE_FREE, block);
    return span_of(block, relaxed_load(&m->size));
}

static direct_mapping *find_state(uintptr_t state) {
    for (direct_mapping *m = mappings; m < mappings + DIRECT_MAX; m++)
        if (atomic_load_explicit(&m->state, memory_order_acquire) == state) return m;
    return NULL;
}

static bool may_start_mapping(const void *block) {
    return block && is_aligned(block, 4 * KIB);
}

direct_mapping *direct_find(const void *block) {
    return may_start_mapping(block) ? find_state((uintptr_t)block) : NULL;
}

bool direct_was_freed(const void *block) {
    return may_start_mapping(block) && find_state((uintptr_t)block + FREED);
}

span direct_mapping_at(size_t i) {
    uintptr_t state = atomic_load_explicit(&mappings[i].state, memory_order_acquire);
    if (state == 0 || state & (FREED | CHANGING)) return EMPTY_SPAN;
    return span_of((void *)state, relaxed_load(&mappings[i].size));
}

static bool may_be_huge(size_t size) {
    return size >= HUGE_PAGE && setting(SETTING_HUGE_PAGES);
}

/* A zeroed block is often a sparse table, whatever the others were. */
static bool deserves_huge_pages(direct_mapping *m, request r) {
    if (!may_be_huge(r.size) || r.zeroed) return false;
    direct_mapping *previous = atomic_exchange(&on_trial, m);
    /* If it is being freed just now, the verdict may be wrong; that costs only speed. */
    span sample = previous ? direct_mapping_at((size_t)(previous - mappings)) : EMPTY_SPAN;
    if (sample.start) huge_pages_judge(sample);
    return huge_pages_trusted();
}

static void *create_mapping(direct_mapping *m, request r, size_t size) {
    if (!footprint_charge(size)) return NULL;
    bool huge = deserves_huge_pages(m, r);
    void *block = os_map(NULL, size, huge ? max_size(r.alignment, HUGE_PAGE) : r.alignment);
    if (!block) footprint_cancel(size);
    if (block && huge) os_advise_huge(span_of(block, size), true);
    return block;
}

void *direct_allocate(request r) {
    direct_mapping *m = r.size < MAPPING_LIMIT ? claim_entry() : NULL;
    if (!m) return NULL;
    size_t size = round_up(max_size(r.size, 1), os_page_size);
    void *block = create_mapping(m, r, size);
    publish_entry(m, block, size);
    return block;
}

/* A program that frees a block will likely ask for another of about that size. Only an arena can
 * keep the pages for it, so the threshold rises, as glibc's does. */
static void raise_threshold(size_t size) {
    size_t most = setting(SETTING_MMAP_THRESHOLD_MAX), raised = min_size(2 * size, most);
    if (size < most && raised > setting(SETTING_MMAP_THRESHOLD))
        relaxed_store(&settings[SETTING_MMAP_THRESHOLD], raised);
}

void direct_free(direct_mapping *m, void *block) {
    span pages = withdraw_entry(m, block);
    direct_mapping *expected = m;
    if (atomic_compare_exchange_strong(&on_trial, &expected, NULL)) huge_pages_judge(pages);
    atomic_store_explicit(&m->state, (uintptr_t)block + FREED, memory_order_release);
    os_discard(pages);
    footprint_refund(span_size(pages));
    raise_threshold(span_size(pages));
}

static void *grow_mapping(span pages, size_t size) {
    size_t more = size - span_size(pages);
    if (!footprint_charge(more)) return NULL;
    bool huge = span_size(pages) >= HUGE_GROWTH_MIN && may_be_huge(size) && huge_pages_judge(pages);
    void *block = os_remap(pages, size);
    if (!block) footprint_cancel(more);
    if (block && huge) os_advise_huge(span_of(block, size), true);
    return block;
}

static void *shrink_mapping(span pages, size_t size) {
    if (size < span_size(pages) && !os_unmap((span){pages.start + size, pages.end})) return NULL;
    footprint_refund(span_size(pages) - size);
    return pages.start;
}

void *direct_resize(direct_mapping *m, void *block, size_t size) {
    if (size >= MAPPING_LIMIT) return NULL;
    size = round_up(size, os_page_size);
    span old = withdraw_entry(m, block);
    void *resized = size > span_size(old) ? grow_mapping(old, size) : shrink_mapping(old, size);
    publish_entry(m, resized ? resized : block, resized ? size : span_size(old));
    return resized;
}
