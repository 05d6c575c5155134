/* `quarry profile`. This program writes the file, so the target opens nothing. */
#include "profile/profile.h"
#include "commands/commands.h"
#include "support/waiting.h"
#include "target/requests.h"
#include "text/format.h"

#include <unistd.h>

enum { TICK_MS = 100, LOG_EVERY_MS = 5000 };

/* On a terminal the cursor goes back, so that whatever comes next takes the line's place. */
static void show_progress(size_t elapsed, size_t length, size_t samples, bool on_terminal) {
    text out = {.fd = STANDARD_ERROR};
    text_print(&out, "quarry: %zu of %zu s, %zu samples%s", elapsed / 1000, (length + 999) / 1000,
               samples, on_terminal ? "\033[K\r" : "\n");
    text_flush(&out);
}

static void sample_for(const target *t, uint64_t length) {
    bool on_terminal = isatty(STANDARD_ERROR), is_unbroken = true;
    uint64_t start = milliseconds_now(), next_shown = 0;
    for (uint64_t elapsed; !interruption && (elapsed = milliseconds_now() - start) < length;) {
        if (elapsed >= next_shown) {
            show_progress(elapsed, length, profile_sample_count(t), on_terminal);
            next_shown = elapsed + (on_terminal ? 0 : LOG_EVERY_MS);
        }
        sleep_milliseconds((unsigned)min_size(TICK_MS, length - elapsed));
        is_unbroken &= sampling_renew(t);
    }
    if (!is_unbroken) text_warn("this command was held up, so the profile may have a gap");
}

static bool has_call_stacks(const profile *p) {
    for (size_t i = 0; i < p->count; i++)
        if (p->lines[i].stack.depth > 1) return true;
    return false;
}

static void report(const char *name, const profile *p) {
    text_warn("wrote %s: %zu samples are still live, one for each %s on average", name, p->samples,
              readable_size(p->mean).string);
    if (p->samples == 0)
        text_warn("the process kept too little to be sampled; try a longer --seconds");
    else if (!has_call_stacks(p))
        text_warn("call stacks have one frame; if the process has no unwinder, "
                  "link it with -static-libgcc -Wl,-u,_Unwind_Backtrace");
}

/* An interruption ends the wait early, and the profile is still written. */
void command_profile(const invocation *call) {
    const char *name = call->operands[0];
    target t = target_open_running(call->subject);
    profile_check_output(name);
    size_t first_serial = profile_next_serial(&t);
    uint64_t mean = options[SETTING_SAMPLE_INTERVAL].usual;
    if (mirror_refresh(&t) && setting(SETTING_PROFILE_MEAN)) mean = setting(SETTING_PROFILE_MEAN);
    target_write(&t, (void *)&t.address->mailbox.sample_mean, &mean, sizeof mean);
    sampling_begin(&t, call->patience);
    sample_for(&t, (uint64_t)(call->seconds * 1000));

    profile p = profile_collect(&t, first_serial);
    bool has_stopped = sampling_end(&t);
    profile_save(name, &p, (binary_search){.pid = t.pid});
    report(name, &p);
    profile_free(&p);
    if (!has_stopped)
        text_warn("process %d is idle, and stops sampling when it next allocates", t.pid);
    finish_if_interrupted();
}
