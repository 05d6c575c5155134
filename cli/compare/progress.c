#include "compare/progress.h"

#include "support/fail.h"
#include "support/waiting.h"
#include "text/format.h"

#include <stdlib.h>
#include <unistd.h>

/* A line that wrapped could not be taken back, so wrapping is off while it is written. */
#define LINE_START "\033[?7l"
#define LINE_END "\033[K\033[?7h\r"

enum { LOG_EVERY_MS = 1000 };

static char *present_run;

static void show_on_terminal(const char *reason) {
    text out = {.fd = STANDARD_ERROR};
    text_print(&out, LINE_START "quarry: ");
    print_escaped(&out, present_run, MARKUP_NONE);
    text_print(&out, "%s%s" LINE_END, *reason ? ", " : "", reason);
    text_flush(&out);
}

static bool is_time_to_log(void) {
    static uint64_t next;
    if (milliseconds_now() < next) return false;
    next = milliseconds_now() + LOG_EVERY_MS;
    return true;
}

void progress_show_run(const comparison *c, size_t round, size_t turn, const allocator *a) {
    char *place = c->rounds ? string_from("round %zu of %zu", round + 1, c->rounds)
                            : string_from("round %zu", round + 1);
    free(present_run);
    present_run = string_from("%s, run %zu of %zu: %s", place, turn + 1, c->count, a->name);
    if (isatty(STANDARD_ERROR))
        show_on_terminal("");
    else if (turn == 0 && is_time_to_log())
        text_warn("%s", place);
    free(place);
}

void progress_show_wait(const char *reason) {
    static string_set shown;
    if (isatty(STANDARD_ERROR))
        show_on_terminal(reason);
    else if (string_set_add(&shown, string_from("%s", reason)))
        text_warn("%s", reason);
}

void progress_clear(void) {
    text out = {.fd = STANDARD_ERROR};
    if (isatty(STANDARD_ERROR)) text_print(&out, "\r\033[K");
    text_flush(&out);
}
