#include "guard/guard.h"

#include "guard/report.h"
#include "map/footprint.h"
#include "os/chance.h"
#include "os/memory.h"
#include "settings/options.h"

#include <string.h>

enum { PADDING_BYTE = 0xF7 }; /* seldom written: in no UTF-8 text, and no small number */

/* Stacks whose innermost frames agree count as one for admission. An interpreter reaches the same
 * allocation by thousands of paths, which would take every place kept for new stacks. */
enum { FRAMES_THAT_COUNT = 4 };

enum {
    REFUSALS_KEPT = 1024,     /* more than the call sites in a program's busy loops */
    REFUSAL_SAMPLES = 100000, /* the longest that one is kept: its stack's blocks may have gone */
};

guard_counters guard_counts;

/* The unwinder may allocate, and so may a wrapper of any libc function. Those blocks are not
 * sampled, or there would be no end to it. */
static _Thread_local volatile bool is_in_guard;

/* Whether a sample must make no system call but mmap and futex. This outlasts guard=off, since
 * guarded blocks are still freed after that. */
static _Atomic bool is_sandboxed;

/* The program may have installed a handler of its own since the last sample. */
static void watch_for_faults(void) {
    if (!relaxed_load(&is_sandboxed)) segv_watch(guard_report_fault);
}

/* ---- Stacks ---- */

static void note_event(guard_event *e, const call_stack *stack) {
    e->thread = relaxed_load(&is_sandboxed) ? THREAD_UNKNOWN : host_thread_id();
    e->depth = (unsigned)stack->depth;
    memcpy(e->frames, stack->frames, stack->depth * sizeof *e->frames);
}

static uint64_t hash_of_stack(const call_stack *stack) {
    uint64_t hash = 0;
    for (size_t i = 0; i < min_size(stack->depth, FRAMES_THAT_COUNT); i++)
        hash = scramble(hash ^ stack->frames[i]);
    return hash;
}

/* ---- Padding: all that shares a page with the block ---- */

static void fill_padding(const guard_record *r) {
    memset(r->pages.start, PADDING_BYTE, (size_t)(r->block.start - r->pages.start));
    memset(r->block.end, PADDING_BYTE, (size_t)(r->pages.end - r->block.end));
}

static bool is_padding(span s) {
    size_t size = span_size(s);
    return size == 0 ||
           (*s.start == (char)PADDING_BYTE && memcmp(s.start, s.start + 1, size - 1) == 0);
}

/* The damaged byte that is nearest to the block, or NULL. */
static const char *find_damage(const guard_record *r) {
    const char *after = r->block.end, *before = r->block.start - 1;
    if (!is_padding((span){r->block.end, r->pages.end})) {
        while (*after == (char)PADDING_BYTE) after++;
        return after;
    }
    if (is_padding((span){r->pages.start, r->block.start})) return NULL;
    while (*before == (char)PADDING_BYTE) before--;
    return before;
}

static void check_padding(const guard_record *r, const void *caller) {
    /* A program that asks for a page's alignment may have protected the block's last page. */
    const char *last_page = r->pages.end - os_page_size;
    if (r->alignment == os_page_size && os_compare_word(last_page, 0) == WORD_IS_UNREADABLE) return;
    const char *damage = find_damage(r);
    if (damage) guard_report_call(bug_beside(r->block, damage), r, damage, caller);
}

/* ---- Allocating ---- */

/* Releases the cell if it fails. The kernel may then have unmapped the pages, so they are mapped
 * again; failing that, the cell is never used again. */
static bool open_cell(guard_pool *p, guard_cell *cell, span pages) {
    if (footprint_charge(span_size(pages))) {
        if (os_make_accessible(pages)) return true;
        footprint_cancel(span_size(pages));
        if (!os_make_inaccessible(pages)) return false;
    }
    cell_release(p, cell);
    return false;
}

/* Gives the block a cell and a record. It is kept apart from the unwinding, to spare the stack. */
static NOINLINE void *place_block(guard_pool *p, request r, guard_side side, place_kind place,
                                  const call_stack *stack) {
    guard_cell *cell = cell_claim(p);
    if (!cell) return NULL;
    span pages = cell_pages(p, cell, r.size);
    if (!open_cell(p, cell, pages)) return NULL;

    char *block = side == SIDE_LOWER ? pages.start : align_down(pages.end - r.size, r.alignment);
    guard_record *record = cell_record(p, cell);
    *record = (guard_record){
        .block = span_of(block, r.size), .pages = pages, .alignment = r.alignment, .place = place};
    note_event(&record->allocated, stack);
    fill_padding(record);
    relaxed_store(&cell->stack_hash, hash_of_stack(stack));
    atomic_store(&cell->state, CELL_LIVE);

    relaxed_add(&guard_counts.blocks, 1);
    relaxed_add(&guard_counts.bytes, r.size);
    relaxed_add(&guard_counts.page_bytes, span_size(pages));
    return block;
}

/* After a large start-up most samples end here, and unwinding is slow. So a refusal is remembered
 * for a while, by its caller and the depth of the stack, which seldom agree for two stacks. */
static NOINLINE bool is_new_stack(const guard_pool *p, const void *caller) {
    static _Atomic uint64_t refusals[REFUSALS_KEPT] SPARSE;
    call_stack stack;
    uint64_t period = relaxed_load(&p->admission.samples) / REFUSAL_SAMPLES;
    uint64_t site =
        scramble(scramble((uintptr_t)caller ^ (uintptr_t)p) ^ (uintptr_t)&stack) + period;
    if (relaxed_load(&refusals[site % REFUSALS_KEPT]) == site) return false;

    unwinder_capture(&stack, FRAMES_THAT_COUNT, caller);
    if (!guard_pool_has_stack(p, hash_of_stack(&stack))) return true;
    relaxed_store(&refusals[site % REFUSALS_KEPT], site);
    return false;
}

static NOINLINE void *trace_and_place(guard_pool *p, request r, guard_side side, place_kind place,
                                      const void *caller) {
    call_stack stack;
    unwinder_capture(&stack, GUARD_FRAMES, caller);
    return place_block(p, r, side, place, &stack);
}

/* Padding must not use up the program's `limit`. */
static bool has_room_for_padding(void) {
    size_t pages = relaxed_load(&guard_counts.page_bytes);
    return excess(pages, relaxed_load(&guard_counts.bytes)) <= footprint_limit() / 8;
}

static void *allocate_sampled(request r, guard_side side, const void *caller) {
    if (!has_room_for_padding()) return NULL;
    guard_pool *p = r.alignment <= os_page_size ? guard_pool_for(r.size) : NULL;
    place_kind place = p ? admission_take(&p->admission) : PLACE_NONE;
    if (place == PLACE_NONE) return NULL;

    bool may_stay = place == PLACE_COMMON || is_new_stack(p, caller);
    void *block = may_stay ? trace_and_place(p, r, side, place, caller) : NULL;
    if (!block) admission_give_back(&p->admission, place);
    return block;
}

NOINLINE void *guard_allocate(request r, ptrdiff_t hits_left, const void *caller) {
    if (locks_held || is_in_guard || unwinder_is_running()) return NULL;
    guard_side side = countdown_pick(r, hits_left);
    if (likely(side == SIDE_NONE)) return NULL;
    is_in_guard = true;
    watch_for_faults();
    void *block = allocate_sampled(r, side, caller);
    is_in_guard = false;
    return block;
}

/* ---- Freeing ---- */

size_t guard_usable_size(const void *block, fault if_freed, const void *caller) {
    const guard_pool *p = guard_pool_at(block);
    const guard_cell *cell = cell_at(p, block);
    const guard_record *r = cell_record(p, cell);
    bool is_live = atomic_load(&cell->state) == CELL_LIVE;
    if (block != r->block.start) misuse_report(FAULT_STRAY_POINTER, block);
    guard_bug bug = if_freed == FAULT_DOUBLE_FREE ? BUG_DOUBLE_FREE : BUG_USE_AFTER_FREE;
    if (!is_live) guard_report_call(bug, r, block, caller);
    return span_size(r->block);
}

/* A cell whose pages the kernel will not take back is never used again. */
static void close_cell(guard_pool *p, guard_cell *cell) {
    const guard_record *r = cell_record(p, cell);
    relaxed_sub(&guard_counts.blocks, 1);
    relaxed_sub(&guard_counts.bytes, span_size(r->block));
    relaxed_sub(&guard_counts.page_bytes, span_size(r->pages));
    footprint_refund(span_size(r->pages));
    admission_give_back(&p->admission, r->place);
    if (os_make_inaccessible(r->pages)) cell_release(p, cell);
}

NOINLINE void guard_free(void *block, const void *caller) {
    guard_usable_size(block, FAULT_DOUBLE_FREE, caller);
    guard_pool *p = guard_pool_at(block);
    guard_cell *cell = cell_at(p, block);
    guard_record *r = cell_record(p, cell);
    if (!atomic_compare_exchange_strong(&cell->state, &(uint64_t){CELL_LIVE}, CELL_CLOSING))
        guard_report_call(BUG_DOUBLE_FREE, r, block, caller);

    bool was_in_guard = is_in_guard;
    is_in_guard = true;
    watch_for_faults();
    check_padding(r, caller);
    call_stack stack;
    unwinder_capture(&stack, GUARD_FRAMES, caller);
    note_event(&r->freed, &stack);
    close_cell(p, cell);
    is_in_guard = was_in_guard;
}

/* ---- The process ---- */

static size_t interval_wanted(void) {
    return setting(SETTING_GUARD) ? setting(SETTING_GUARD_INTERVAL) : 0;
}

/* A sanitizer must see every block, and has a handler of its own. */
static const char *prepare_to_guard(size_t interval) {
#ifdef QUARRY_SANITIZED
    (void)interval;
    return "this build is for a sanitizer or Valgrind";
#else
    chance_seed();
    bool is_mapped = guard_report_prepare() && guard_pools_prepare(interval);
    return is_mapped ? NULL : "there is no address space";
#endif
}

static void follow_interval(void) {
    if (interval_wanted() == relaxed_load(&guard_interval) || !lock_enter(&options_lock)) return;
    size_t interval = interval_wanted();
    const char *obstacle = interval ? prepare_to_guard(interval) : NULL;
    atomic_store(&guard_interval, obstacle ? 0 : interval);
    lock_release(&options_lock);
    if (obstacle) text_warn("no guard pages: %s", obstacle);
}

/* In a sandbox the handler is installed once, now, before the program brings in its filter. */
static void follow_mode(void) {
    bool wanted = setting(SETTING_GUARD) == GUARD_SANDBOXED;
    if (wanted) watch_for_faults();
    relaxed_store(&is_sandboxed, wanted);
}

void guard_follow_settings_in_call(void) {
    follow_interval();
    if (guard_is_on()) follow_mode();
}

void guard_follow_settings(void) {
    if (interval_wanted() && interval_wanted() != relaxed_load(&guard_interval)) unwinder_start();
    guard_follow_settings_in_call();
}

void guard_before_fork(void) {
    if (guard_pools_exist()) chance_before_fork();
}

/* Or else the workers of a server would all sample the same allocations. */
void guard_restart_in_child(void) {
    if (!guard_pools_exist()) return;
    segv_restart_in_child();
    chance_restart_in_child();
    countdown_forget();
}
