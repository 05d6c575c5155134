#include "guard/report.h"

#include "guard/countdown.h"
#include "os/clock.h"
#include "os/file.h"
#include "os/memory.h"
#include "os/signals.h"
#include "settings/options.h"
#include "text/format.h"
#include "text/misuse.h"
#include "trace/frames.h"
#include "trace/stack_switch.h"

#define REPORT_STACK_SIZE (64 * KIB) /* a report needs about 12 KiB, and libc may be wrapped */

enum { REPORT_WAIT_MS = 10000 }; /* for another thread's report, which may be stuck on a pipe */

typedef struct finding {
    guard_bug bug;
    const guard_record *record;
    const bad_access *access;
    const call_stack *call; /* the stack of the call that found it, or NULL for a fault */
} finding;

static char *report_stack;
static _Atomic bool report_has_begun;

/* ---- The text ---- */

static bool is_about_freed_block(const finding *f) {
    return f->bug == BUG_USE_AFTER_FREE || f->bug == BUG_DOUBLE_FREE;
}

static void print_headline(text *t, const finding *f) {
    static const char bugs[][sizeof "use after free"] = {[BUG_USE_AFTER_FREE] = "use after free",
                                                         [BUG_OVERRUN] = "overrun",
                                                         [BUG_UNDERRUN] = "underrun",
                                                         [BUG_DOUBLE_FREE] = "double free"};
    static const char kinds[][sizeof "access"] = {
        [ACCESS_UNKNOWN] = "access", [ACCESS_READ] = "read", [ACCESS_WRITE] = "write"};
    span block = f->record->block;
    text_print(t, "quarry: %s: ", bugs[f->bug]);
    if (f->call && is_about_freed_block(f))
        text_print(t, "%s", current_call);
    else
        text_print(t, "%s at offset %d", kinds[f->access->kind],
                   (int)(f->access->address - block.start));
    text_print(t, " of a block of %zu byte%s at %p, in ", span_size(block),
               span_size(block) == 1 ? "" : "s", (void *)block.start);
    print_process(t, MARKUP_NONE);
    text_print(t, "\n");
}

static void print_stack(text *t, const char *verb, int thread, const uintptr_t *frames,
                        size_t depth) {
    text_print(t, "\n%s", verb);
    if (thread != THREAD_UNKNOWN) text_print(t, " by thread %d", thread);
    text_print(t, " at\n");
    for (size_t i = 0; i < depth; i++) {
        text_print(t, "    ");
        frame_print(t, frames[i], false);
        text_print(t, "\n");
    }
    text_flush(t);
}

static void print_event(text *t, const char *verb, const guard_event *e) {
    print_stack(t, verb, e->thread, e->frames, e->depth);
}

static void print_present_stack(text *t, const finding *f) {
    call_stack stack;
    if (f->call) {
        stack = *f->call;
    } else {
        segv_allow_on_this_stack();
        unwinder_capture_interrupted(&stack, f->access->instruction);
        segv_set_blocked(true);
    }
    const char *verb = f->bug == BUG_DOUBLE_FREE             ? "freed again"
                       : f->call && !is_about_freed_block(f) ? "found when freed"
                                                             : "accessed";
    print_stack(t, verb, host_thread_id(), stack.frames, stack.depth);
}

/* The file is added to, since a service that is restarted would erase the last report. */
static int open_report_file(void) {
    if (!setting(SETTING_REPORT_FILE)) return STANDARD_ERROR;
    pathname name = {0};
    option_get_file(SETTING_REPORT_FILE, &name);
    int fd = name.too_long ? -1 : file_create(name.string, true);
    return fd < 0 ? STANDARD_ERROR : fd;
}

static void write_finding(void *context) {
    finding f = *(const finding *)context;
    guard_record record = *f.record; /* another thread may be about to free the block */
    f.record = &record;

    text t = {.fd = open_report_file()};
    print_headline(&t, &f);
    text_flush(&t); /* in case the thread's stack is too damaged to unwind */
    print_present_stack(&t, &f);
    print_event(&t, "allocated", &record.allocated);
    if (is_about_freed_block(&f)) print_event(&t, "freed", &record.freed);
}

/* ---- The occasions ---- */

/* The thread may hold any lock. If a wrapper of a libc function allocates, it must take none. */
INLINE void report_finding(finding *f) {
    signals_block_all();
    relaxed_store(&guard_interval, 0); /* so that no cell is opened from now on */
    if (atomic_exchange(&report_has_begun, true)) {
        clock_sleep(REPORT_WAIT_MS);
        return;
    }
    locks_bypassed = true;
    locks_held++;
    call_on_stack(f, write_finding, report_stack + REPORT_STACK_SIZE);
}

bool guard_report_prepare(void) {
    if (!report_stack) report_stack = os_map(NULL, REPORT_STACK_SIZE, os_page_size);
    return report_stack;
}

/* A fault in a live block's own pages is the program's business: it has protected them. */
bool guard_report_fault(const bad_access *access) {
    const char *address = access->address;
    if (!guard_owns(address)) return false;
    const guard_pool *p = guard_pool_at(address);
    const guard_cell *cell = cell_at(p, address);
    uint64_t state = atomic_load(&cell->state);
    if (state == CELL_UNUSED || state == CELL_OPENING) return false;

    finding f = {BUG_USE_AFTER_FREE, cell_record(p, cell), access, NULL};
    if (state == CELL_LIVE) {
        if (address >= f.record->pages.start && address < f.record->pages.end) return false;
        f.bug = bug_beside(f.record->block, address);
    }
    report_finding(&f);
    return true;
}

void guard_report_call(guard_bug bug, const guard_record *record, const char *address,
                       const void *caller) {
    call_stack stack;
    segv_watch(guard_report_fault);
    segv_set_blocked(false);
    unwinder_capture(&stack, STACK_DEPTH_MAX, caller);
    report_finding(&(finding){bug, record, &(bad_access){address, caller, ACCESS_WRITE}, &stack});
    segv_die_at(record->pages.end);
}
