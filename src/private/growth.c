#include "private/growth.h"

#include "os/host.h"
#include "os/memory.h"
#include "settings/settings.h"

/* ---- The program break ----
 *
 * Where Quarry is not malloc, libc's moves the break under a lock of its own. Once there are
 * threads, moving it here too could give the same memory to both, or take away libc's. */

static bool break_is_contested(const private_heap *p) {
    return p->source.use_break && !setting(SETTING_USE_BREAK) &&
           host_threading() == THREADING_MULTIPLE;
}

static span obtain_region(const private_heap *p, size_t size) {
    char *end = heap_top_end(&p->heap);
    if (!break_is_contested(p)) return source_take(&p->source, end, size);
    if ((uintptr_t)end <= (uintptr_t)os_move_break(0)) end = NULL; /* keep out of its way */
    return source_take(&(source){.alignment = p->source.alignment}, end, size);
}

static bool return_region(const private_heap *p, span region) {
    if (break_is_contested(p) && (uintptr_t)region.start < (uintptr_t)os_move_break(0))
        return false;
    return source_give_back(&p->source, region);
}

/* ---- Spare regions ----
 *
 * Mapping a heap's first step, with page tables of its own, takes ten times as long as a small
 * request's allocations. So a heap that never took a second step leaves its one to the next. */

enum { SPARE_REGIONS = 8 }; /* enough for as many threads to pass them on; half a megabyte */

/* Each is NULL or DEFAULT_STEP bytes. The exchange in one function pairs with that in the other. */
static char *_Atomic spare_regions[SPARE_REGIONS];

static bool suits_spare_region(const private_heap *p, size_t size) {
    return size == DEFAULT_STEP && !p->source.use_break;
}

static bool adopt_spare_region(private_heap *p) {
    char *start = NULL;
    for (size_t i = 0; i < SPARE_REGIONS && !start; i++)
        if (relaxed_load(&spare_regions[i])) start = atomic_exchange(&spare_regions[i], NULL);
    if (start) heap_add_region(&p->heap, span_of(start, DEFAULT_STEP), false);
    return start != NULL;
}

static bool leave_spare_region(span region) {
    for (size_t i = 0; i < SPARE_REGIONS; i++)
        if (atomic_compare_exchange_strong(&spare_regions[i], &(char *){NULL}, region.start))
            return true;
    return false;
}

/* ---- Growing ---- */

bool private_grow(private_heap *p, size_t size) {
    if (p->in_buffer) return false;
    heap *h = &p->heap;
    size_t allowed = p->limit - h->size;
    size = round_up(size, os_page_size);
    if (size > allowed) return false;

    size_t generous = min_size(max_size(size, p->step), allowed);
    if (!h->segments && suits_spare_region(p, generous) && adopt_spare_region(p)) return true;
    span region = obtain_region(p, generous);
    if (!region.start && generous > size) region = obtain_region(p, size);
    if (region.start) heap_add_region(h, region, true);
    return region.start != NULL;
}

/* Asks for what the top lacks. If the new memory lands elsewhere, it is the top from then on, and
 * the second try makes up the rest; the last asks for enough wherever it lands. */
hole *private_grow_for(private_heap *p, shape s) {
    heap *h = &p->heap;
    hole *o = NULL;
    for (int tries_left = 3; !o && tries_left > 0; tries_left--) {
        size_t lack = h->top && tries_left > 1
                          ? hole_lead(h->top, s) + s.size + TOP_MIN - heap_top_size(h)
                          : shape_worst_case(s) + REGION_MIN;
        if (!private_grow(p, lack)) break;
        o = heap_choose(h, s);
    }
    if (!o && h->top)
        private_trim_hole(p, h->top, p->trim_threshold); /* it may have grown in vain */
    return o;
}

/* ---- Giving back ---- */

/* These two return false if free memory stays that the trim rule may want to release. */
static bool give_back_top(private_heap *p, size_t threshold) {
    if (heap_top_size(&p->heap) <= threshold) return true;
    span surplus = heap_top_excess(&p->heap, threshold / 2, os_page_size);
    if (!surplus.start) return true;
    if (!return_region(p, surplus)) return false;
    heap_remove_excess(&p->heap, surplus);
    return true;
}

static bool give_back_hole(private_heap *p, hole *o) {
    span region = heap_remove_segment(&p->heap, o);
    if (!region.start) return false;
    if (return_region(p, region)) return true;
    heap_restore_segment(&p->heap, region);
    return false;
}

static void release_idle_pages(heap *h, hole *o, size_t keep) {
    for (size_t surplus; (surplus = excess(heap_idle_in(h, o), keep));) {
        span pages = heap_pages_to_release(h, o, surplus);
        if (!os_release(pages)) return;
        heap_mark_released(h, o, pages);
    }
}

void private_trim_hole(private_heap *p, hole *o, size_t threshold) {
    if (!p->gives_back) return;
    heap *h = &p->heap;
    if (o == h->top ? give_back_top(p, threshold) : give_back_hole(p, o)) return;
    if (hole_size(o) > threshold && heap_idle_in(h, o) > threshold)
        release_idle_pages(h, o, threshold / 2);
}

void private_merge(private_heap *p, chunk *c) {
    private_trim_hole(p, heap_release(&p->heap, c), p->trim_threshold);
}

bool private_merge_list(private_heap *p, chunk_list *l) {
    if (!l->top) return false;
    while (l->top) private_merge(p, chunk_list_remove(l, p->heap.key, NULL));
    return true;
}

void private_discard(const private_heap *p, span region) {
    if (suits_spare_region(p, p->heap.size) && span_size(region) == p->heap.size &&
        leave_spare_region(region))
        return;
    if (!return_region(p, region)) os_release(region);
}
