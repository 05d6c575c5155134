/* `quarry stats`. It only reads, so the target may be idle or stopped. */
#include "commands/commands.h"
#include "commands/prometheus.h"
#include "support/fail.h"

#include <unistd.h>

void command_stats(const invocation *call) {
    target t = target_open(call->subject);
    if (!mirror_refresh(&t)) target_lost(&t);
    text out = {.fd = STDOUT_FILENO};
    if (call->format == STATS_TEXT) stats_print_text(&out, target_heading(&t));
    if (call->format == STATS_JSON) stats_print_json(&out, target_heading(&t));
    if (call->format == STATS_PROMETHEUS) prometheus_print(&out, &t);
    flush_or_fail(&out, "standard output");
}
