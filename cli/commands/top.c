/* `quarry top`. Like `quarry stats`, it only reads. */
#include "top/top.h"
#include "commands/commands.h"
#include "support/fail.h"
#include "support/waiting.h"
#include "target/bypass.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static reading read_mirror(const target *t) {
    reading r = {.taken_at = milliseconds_now(),
                 .total = stats_of_process().total,
                 .resident = target_resident_bytes(t)};
    quarry_class_stats rows[SLAB_CLASSES];
    stats_of_classes(rows);
    size_t other = excess(r.total.live, r.total.direct_bytes);
    for (size_t i = 0; i < SLAB_CLASSES; i++) {
        r.live_by_size[i] = rows[i].live_blocks * rows[i].size;
        other = excess(other, r.live_by_size[i]);
    }
    r.live_by_size[SIZE_IN_HEAP] = other;
    r.live_by_size[SIZE_DIRECT] = r.total.direct_bytes;
    return r;
}

static bool take_reading(const target *t, history *h) {
    if (!mirror_refresh(t)) return false;
    if (h->count == READINGS_MAX)
        memmove(h->readings, h->readings + 1, --h->count * sizeof *h->readings);
    h->readings[h->count++] = read_mirror(t);
    return true;
}

/* Returns false if the target was lost. */
static bool watch(const target *t) {
    static history h;
    uint64_t due = 0;
    do {
        if (milliseconds_now() >= due) {
            if (!take_reading(t, &h)) return false;
            due = milliseconds_now() + READING_EVERY_MS;
        }
        screen s = screen_begin();
        view_draw(&s, t, &h);
        screen_end(&s);
    } while (terminal_wait((unsigned)excess(due, milliseconds_now())));
    return true;
}

void command_top(const invocation *call) {
    target t = target_open_running(call->subject);
    const char *kind = getenv("TERM");
    if (!isatty(STDOUT_FILENO) || (kind && strcmp(kind, "dumb") == 0))
        fail("top needs a terminal; for a file or a pipe, use `quarry stats %d`", t.pid);
    terminal_enter();
    bool is_there = watch(&t);
    terminal_leave();
    if (!is_there) target_lost(&t);
    bypass_warn(&t);
    finish_if_interrupted();
}
