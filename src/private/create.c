/* Creating, resetting and destroying private heaps. */
#include "arena/arenas.h"
#include "os/memory.h"
#include "private/growth.h"
#include "private/layout.h"
#include "private/locks.h"
#include "private/pools.h"
#include "tcache/thread.h"

#include <string.h>

#define DEFAULT_TRIM_THRESHOLD (128 * KIB) /* as for arenas */

/* ---- Creating ---- */

/* Asking the kernel for each would take a system call. */
static secret new_secret(void) {
    static _Atomic uint64_t made;
    return secret_from(scramble(process_key + scramble(relaxed_add(&made, 1))));
}

static placement engine_placement(quarry_placement choice) {
    static const placement placements[] = {
        [QUARRY_GOOD_FIT] = PLACE_GOOD_FIT,   [QUARRY_FIRST_FIT] = PLACE_FIRST_FIT,
        [QUARRY_NEXT_FIT] = PLACE_NEXT_FIT,   [QUARRY_BEST_FIT] = PLACE_BEST_FIT,
        [QUARRY_WORST_FIT] = PLACE_WORST_FIT,
    };
    return placements[choice];
}

static void start_engine(private_heap *p, placement choice) {
    heap_init(&p->heap, new_secret(), os_page_size);
    heap_set_placement(&p->heap, choice);
}

/* A name is cut between UTF-8 characters, and must not steer the terminal that shows it. */
static void copy_name(private_heap *p, const char *name) {
    size_t length = strnlen(name, sizeof p->name - 1);
    while (length > 0 && (name[length] & 0xC0) == 0x80) length--;
    for (size_t i = 0; i < length; i++)
        p->name[i] = (char)((unsigned char)name[i] < ' ' || name[i] == 0x7F ? '?' : name[i]);
}

static size_t limit_of(const quarry_heap_config *config) {
    size_t limit = config->limit ? min_size(config->limit, CHUNK_LIMIT - 1) : CHUNK_LIMIT - 1;
    return round_down(limit, os_page_size);
}

/* A threshold below two steps would undo each growth at the next free. */
static void configure_growth(private_heap *p, const quarry_heap_config *config) {
    p->source =
        (source){.use_break = config->source == QUARRY_SOURCE_SBRK, .alignment = os_page_size};
    p->step = round_up(config->growth_step ? config->growth_step : DEFAULT_STEP, os_page_size);
    p->limit = limit_of(config);
    p->trim_threshold = config->trim_threshold ? config->trim_threshold
                                               : max_size(DEFAULT_TRIM_THRESHOLD, 2 * p->step);
    p->gives_back = !config->never_give_back;
}

private_heap *private_create_in(private_heap *p, const quarry_heap_config *config) {
    if (!config->single_threaded && !(p->lock = private_lock_create())) return NULL;
    if (config->name) copy_name(p, config->name);
    p->in_buffer = config->buffer != NULL;
    if (!p->in_buffer) configure_growth(p, config);
    p->alignment = max_size(config->alignment, BLOCK_ALIGNMENT);
    p->cuts_at_end = config->split == QUARRY_SPLIT_END;
    p->merging = config->merging;
    p->reports_leaks = config->report_leaks;
    pools_configure(p, config->pool_sizes);
    start_engine(p, engine_placement(config->placement));
    p->self = p;
    return p;
}

/* In a buffer, the tail is a hole like any other. */
static void adopt_region(private_heap *p, span region) {
    heap_add_region(&p->heap, region, false);
    if (p->in_buffer) heap_retire_top(&p->heap);
}

static private_heap *create_in_buffer(const quarry_heap_config *config) {
    span region = layout_segment(span_of(config->buffer, config->buffer_size),
                                 max_size(config->alignment, BLOCK_ALIGNMENT));
    private_heap *p = layout_record(config->buffer);
    memset(p, 0, private_record_size(span_size(region)));
    if (!private_create_in(p, config)) return NULL;
    if (CHECKED) checker_add_buffer((span){(char *)p, region.end});
    adopt_region(p, region);
    return p;
}

/* The record comes from an arena, so that a heap costs no system call until it is used. */
static private_heap *create_growing(const quarry_heap_config *config) {
    request r = {private_record_size(limit_of(config)), CACHE_LINE, KIND_RECORD, .zeroed = true};
    private_heap *p = arena_allocate(CHECKED ? MAIN_ARENA : thread_home(), r, NO_CLASS);
    if (!p || private_create_in(p, config)) return p;
    arena_free(p, NOW);
    return NULL;
}

private_heap *private_create(const quarry_heap_config *config) {
    if (CHECKED) checker_pause();
    private_heap *p = config->buffer ? create_in_buffer(config) : create_growing(config);
    if (CHECKED && p) checker_open(span_of(p->name, sizeof p->name)); /* libc reads it for us */
    if (CHECKED) checker_resume();
    return p;
}

/* ---- Changing ---- */

void private_set_placement(private_heap *p, quarry_placement choice) {
    private_enter(p);
    heap_set_placement(&p->heap, engine_placement(choice));
    private_leave(p);
}

static void trim_segment(private_heap *p, segment *s) {
    const chunk *fence = segment_fence(s);
    for (chunk *c = segment_first_chunk(s), *next; c != fence; c = next) {
        tag t = chunk_checked_tag(p->heap.key, c);
        next = chunk_next(c);
        if (t & TAG_USED) continue;
        hole_check(p->heap.key, (hole *)c);
        private_trim_hole(p, (hole *)c, 0);
    }
}

void private_trim(private_heap *p) {
    private_enter(p);
    pools_drain(p);
    private_merge_list(p, &p->deferred);
    for (segment *s = p->heap.segments, *next; s && p->gives_back; s = next) {
        next = s->next;
        trim_segment(p, s);
    }
    private_leave(p);
}

/* ---- Dropping every block ---- */

static void close_blocks(private_heap *p) {
    if (!CHECKED) return;
    for (segment *s = p->heap.segments; s; s = s->next)
        checker_remove_blocks((span){(char *)s, s->end});
}

/* Leaves the heap with no memory. Its segments are still linked to each other. */
static void forget_blocks(private_heap *p) {
    placement choice = p->heap.placement;
    memset(&p->heap, 0, heap_record_size(p->heap.size));
    start_engine(p, choice);
    for (size_t i = 0; i < p->pool_count; i++) p->pools[i].waiting = (chunk_list){0};
    p->deferred = (chunk_list){0};
    p->deferred_bound = p->blocks = p->live = p->peak_live = 0;
}

/* Adding a region retires the top, so each is trimmed as a hole when the next has come; and the
 * top's own comes last, for the heap to go on growing where it did. */
static void readopt_segment(private_heap *p, segment *s) {
    hole *retired = p->heap.top;
    adopt_region(p, (span){(char *)s, s->end});
    if (retired) private_trim_hole(p, retired, p->trim_threshold);
}

void private_reset(private_heap *p) {
    private_enter(p);
    segment *last = private_segment_of(p, p->heap.top);
    segment *s = p->heap.segments;
    close_blocks(p);
    forget_blocks(p);
    for (segment *next; s; s = next) {
        next = s->next;
        if (s != last) readopt_segment(p, s);
    }
    if (last) readopt_segment(p, last);
    if (p->heap.top) private_trim_hole(p, p->heap.top, p->trim_threshold);
    private_leave(p);
}

void private_destroy(private_heap *p) {
    if (CHECKED) checker_pause();
    private_enter(p);
    if (p->reports_leaks) private_report_leaks(p);
    close_blocks(p);
    if (CHECKED) checker_close(span_of(p->name, sizeof p->name));
    if (CHECKED && p->in_buffer) checker_remove_buffer((span){(char *)p, p->heap.segments->end});
    for (segment *s = p->heap.segments, *next; s && !p->in_buffer; s = next) {
        next = s->next;
        private_discard(p, (span){(char *)s, s->end});
    }
    p->self = NULL;
    private_leave(p);
    if (p->lock) private_lock_destroy(p->lock);
    if (!p->in_buffer) arena_free(p, NOW);
    if (CHECKED) checker_resume();
}
