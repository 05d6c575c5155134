/* Each occasion has one file for the run, which each new profile replaces. All of this runs inside
 * an allocation, perhaps on a coroutine's small stack, so the names are in static storage. */
#include "inspect/profile_dumps.h"

#include "inspect/dump_files.h"
#include "inspect/profile.h"
#include "map/footprint.h"
#include "os/clock.h"
#include "os/file.h"
#include "os/limits.h"
#include "sampling/occasions.h"
#include "settings/options.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    GROWTH_DIVISOR = 10,       /* a tenth more counts as new: 24 profiles for a tenfold growth */
    GROWTH_LEAST = 1 << 20,    /* bytes; a small program's start-up is not worth a profile */
    LIMIT_REPEAT_MS = 10000,   /* a process that stays at its limit may fail on every call */
    WRITER_PATIENCE_MS = 5000, /* for another thread's profile; a collector may have stopped it */
};

typedef struct dump_schedule {
    _Atomic bool is_writing;  /* whoever sets this may change the rest, and the dump_target */
    _Atomic size_t footprint; /* these two are as of the last profile */
    _Atomic uint64_t written_at;
    bool has_complained;
} dump_schedule;

typedef struct dump_target {
    pathname base;         /* the profile's own name, as it is now */
    pathname base_of_file; /* and as it was when `file` was named; empty if it never was */
    dump_file file;
} dump_target;

static const char *const occasion_labels[OCCASIONS] = {".peak", ".limit"};
static dump_schedule dump_schedules[OCCASIONS];
static dump_target dump_targets[OCCASIONS] SPARSE;
static _Thread_local volatile bool is_dumping;

/* ---- Writing ---- */

/* Each text here is bounded by the limit on file size. SIGXFSZ would end the program, and its
 * seccomp filter may forbid the calls that block a signal. */

static bool read_base_name(pathname *base) {
    size_t process = (size_t)getpid();
    if (!lock_enter(&options_lock)) return false;
    memset(base, 0, sizeof *base);
    path_expand(base, &file_patterns[SETTING_PROFILE - SETTING_REPORT_FILE], process);
    lock_release(&options_lock);
    return true;
}

static int begin_profile_dump(dump_target *d, occasion o) {
    if (strcmp(d->base.string, d->base_of_file.string) == 0) return dump_file_begin_again(&d->file);
    d->file.number = 0;
    int fd = dump_file_begin(&d->file, &d->base, occasion_labels[o]);
    if (fd >= 0) d->base_of_file = d->base;
    return fd;
}

/* Returns zero or an error number, which is EAGAIN if a fork is in the way. */
static NOINLINE int write_profile_dump(dump_target *d, occasion o) {
    if (!read_base_name(&d->base)) return EAGAIN;
    if (path_is_stream(&d->base)) return 0; /* it has no place beside it */
    size_t room = host_file_size_limit();   /* first: the profile may take the last descriptor */
    text t = {.fd = begin_profile_dump(d, o), .is_bounded = true, .room = room};
    if (t.fd < 0) return -t.fd;
    int error = profile_print_in_call(&t);
    text_flush(&t);
    return dump_file_finish(&d->file, t.fd, error ? error : t.error);
}

/* strerror may allocate. */
static NOINLINE void complain_of_dump(const char *name, int error) {
    text t = {.fd = file_standard_error(), .is_bounded = true};
    t.room = file_room(t.fd);
    text_print(&t, "quarry: cannot write the profile to %s (error %d)\n", name, error);
    text_flush(&t);
}

static void dump_profile(occasion o) {
    dump_schedule *s = &dump_schedules[o];
    size_t footprint = footprint_now();
    int error = write_profile_dump(&dump_targets[o], o);
    if (error == EAGAIN) return;
    if (error && !s->has_complained) complain_of_dump(dump_targets[o].file.name.string, error);
    s->has_complained = error != 0;
    relaxed_store(&s->footprint, footprint);
    relaxed_store(&s->written_at, clock_milliseconds());
}

/* ---- Deciding ---- */

static bool dump_is_due(occasion o) {
    if (!setting(SETTING_PROFILE) || !setting(SETTING_PROFILE_MEAN)) return false;
    if (o == OCCASION_PEAK && !setting(SETTING_PROFILE_PEAK)) return false;
    size_t last = relaxed_load(&dump_schedules[o].footprint);
    bool has_grown = footprint_now() >= last + max_size(last / GROWTH_DIVISOR, GROWTH_LEAST);
    if (o == OCCASION_PEAK || has_grown) return has_grown;
    uint64_t written_at = relaxed_load(&dump_schedules[o].written_at);
    return !written_at || clock_milliseconds() >= written_at + LIMIT_REPEAT_MS;
}

/* A thread that is refused may end the process, so it waits for the one that is writing. */
static bool take_turn_to_dump(occasion o) {
    uint64_t deadline = clock_milliseconds() + WRITER_PATIENCE_MS;
    while (atomic_exchange(&dump_schedules[o].is_writing, true)) {
        if (o == OCCASION_PEAK) return false;
        if (clock_milliseconds() >= deadline) {
            relaxed_store(&dump_schedules[o].footprint, footprint_now());
            relaxed_store(&dump_schedules[o].written_at, deadline);
            return false;
        }
        clock_sleep(1);
    }
    return true;
}

static void dump_if_due(occasion o) {
    if (locks_held || is_dumping) return;
    is_dumping = true;
    if (dump_is_due(o) && take_turn_to_dump(o)) {
        if (dump_is_due(o)) dump_profile(o);
        atomic_store(&dump_schedules[o].is_writing, false);
    }
    is_dumping = false;
}

void profile_dumps_follow_settings(void) {
    if (setting(SETTING_PROFILE)) relaxed_store(&occasion_hook, dump_if_due);
}

/* The peak is inherited with the heap, or each child of a large process would write at once. */
void profile_dumps_restart_in_child(void) {
    if (!relaxed_load(&occasion_hook)) return;
    for (occasion o = 0; o < OCCASIONS; o++) relaxed_store(&dump_schedules[o].is_writing, false);
    relaxed_store(&dump_schedules[OCCASION_LIMIT].written_at, 0);
}
