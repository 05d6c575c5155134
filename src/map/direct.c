#include "map/direct.h"

#include "map/footprint.h"
#include "map/page_map.h"
#include "settings/settings.h"
#include "tuning/arenas.h"

/* An entry in the page map is a size in units of SMALLEST_PAGE, with these flags. */
#define IS_WRAPPERS (1U << 31)
#define WAS_FREED IS_WRAPPERS /* with a size of zero */
#define MAPPING_LIMIT (IS_WRAPPERS * SMALLEST_PAGE)

struct direct_counts direct_counts;

/* ---- The entries ---- */

static _Atomic uint32_t *entry_of(const void *block) {
    map_leaf *leaf = is_aligned(block, SMALLEST_PAGE) ? page_map_leaf(block) : NULL;
    return leaf ? &leaf->mappings[offset_in_leaf(block) / SMALLEST_PAGE] : NULL;
}

static size_t size_in_entry(uint32_t entry) {
    return (entry & ~IS_WRAPPERS) * SMALLEST_PAGE;
}

static void publish_entry(void *block, size_t size) {
    relaxed_store(entry_of(block),
                  (uint32_t)(size / SMALLEST_PAGE) | (os_is_in_libc ? IS_WRAPPERS : 0));
    raise_to(&direct_counts.most_blocks, relaxed_add(&direct_counts.blocks, 1) + 1);
    raise_to(&direct_counts.most_bytes, relaxed_add(&direct_counts.bytes, size) + size);
}

/* The address must leave the map before it leaves the process, or its next owner's entry could be
 * overwritten. Of two threads that free at once, one fails here. */
static span withdraw_entry(void *block) {
    uint32_t entry = atomic_exchange(entry_of(block), WAS_FREED);
    if (!size_in_entry(entry)) misuse_report(FAULT_DOUBLE_FREE, block);
    relaxed_sub(&direct_counts.blocks, 1);
    relaxed_sub(&direct_counts.bytes, size_in_entry(entry));
    return span_of(block, size_in_entry(entry));
}

size_t direct_size(const void *block) {
    _Atomic uint32_t *entry = entry_of(block);
    return entry ? size_in_entry(relaxed_load(entry)) : 0;
}

bool direct_was_freed(const void *block) {
    _Atomic uint32_t *entry = entry_of(block);
    return entry && relaxed_load(entry) == WAS_FREED;
}

bool direct_is_wrappers(const void *block) {
    return relaxed_load(entry_of(block)) & IS_WRAPPERS;
}

void direct_visit(void (*visit)(span pages, void *context), void *context) {
    for (size_t chain = 0; chain < MAP_CHAINS; chain++) {
        for (const map_leaf *leaf = map_chains.first[chain]; leaf; leaf = leaf->next) {
            char *start = align_down((void *)leaf->id, LEAF_SPAN);
            for (size_t i = 0; i < COUNT_OF(leaf->mappings); i++) {
                size_t size = size_in_entry(relaxed_load(&leaf->mappings[i]));
                if (size) visit(span_of(start + i * SMALLEST_PAGE, size), context);
            }
        }
    }
}

/* ---- The mappings ---- */

/* A threshold that was chosen is the whole rule. */
bool direct_is_preferred(request r) {
    size_t reach = max_size(r.size, r.alignment), threshold = setting(SETTING_MMAP_THRESHOLD);
    if (r.is_growing && setting(SETTING_MMAP_THRESHOLD_MAX))
        threshold = min_size(threshold, REMAP_MIN);
    return reach >= threshold && reach > SMALL_MAX &&
           relaxed_load(&direct_counts.blocks) < setting(SETTING_MMAP_MAX);
}

/* By default there is no advice, and the host's setting rules. */
static void advise_mapping(span pages) {
    size_t wish = setting(SETTING_HUGE_PAGES);
    if (wish != HUGE_PAGES_ON && span_size(pages) >= HUGE_PAGE)
        os_advise_huge(pages, wish == HUGE_PAGES_ALWAYS);
}

void *direct_allocate(request r) {
    if (r.size > MAPPING_LIMIT - LARGEST_PAGE) return NULL;
    size_t size = round_up(max_size(r.size, 1), os_page_size);
    if (!footprint_charge(size)) return NULL;
    bool is_huge = size >= HUGE_PAGE && setting(SETTING_HUGE_PAGES) == HUGE_PAGES_ALWAYS;
    char *block = os_map(NULL, size, is_huge ? max_size(r.alignment, HUGE_PAGE) : r.alignment);
    if (!block || !page_map_prepare(span_of(block, 1))) {
        if (block) os_unmap_quietly(span_of(block, size));
        footprint_cancel(size);
        return NULL;
    }
    advise_mapping(span_of(block, size));
    publish_entry(block, size);
    return block;
}

/* A program that is done with a block will likely ask for another of about that size. Only an
 * arena can keep the pages for it, so the threshold rises, as glibc's does. */
static void raise_threshold(size_t size) {
    size_t most = setting(SETTING_MMAP_THRESHOLD_MAX);
    if (size < most && size >= setting(SETTING_MMAP_THRESHOLD) / 2)
        raise_to(&settings[SETTING_MMAP_THRESHOLD], min_size(2 * size, most));
}

void direct_free(void *block) {
    bool is_wrappers = direct_is_wrappers(block);
    span pages = withdraw_entry(block);
    if (is_wrappers)
        os_unmap_quietly(pages);
    else
        os_discard(pages);
    footprint_refund(span_size(pages));
    raise_threshold(span_size(pages));
}

static void *grow_mapping(span pages, size_t size) {
    size_t more = size - span_size(pages);
    if (!footprint_charge(more)) return NULL;
    map_leaf *leaf = page_map_borrow();
    void *block = leaf ? os_remap(pages, size) : NULL;
    if (leaf) page_map_settle(leaf, block);
    if (block)
        advise_mapping(span_of(block, size));
    else
        footprint_cancel(more);
    return block;
}

static void *shrink_mapping(span pages, size_t size) {
    span rest = {pages.start + size, pages.end};
    if (span_size(rest) == 0) return pages.start;
    if (span_size(pages) >= HUGE_PAGE) os_split_huge_page(rest.start);
    if (!os_unmap(rest)) return NULL;
    footprint_refund(span_size(rest));
    raise_threshold(span_size(pages));
    return pages.start;
}

void *direct_resize(void *block, size_t size) {
    if (size > MAPPING_LIMIT - LARGEST_PAGE) return NULL;
    size = round_up(size, os_page_size);
    span old = withdraw_entry(block);
    void *resized = size > span_size(old) ? grow_mapping(old, size) : shrink_mapping(old, size);
    publish_entry(resized ? resized : block, resized ? size : span_size(old));
    return resized;
}
