/* `quarry set`. Every change is checked before the first is made. */
#include "commands/commands.h"
#include "profile/formats.h"
#include "support/fail.h"
#include "target/requests.h"
#include "text/format.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct change {
    setting_id id;
    size_t value;
    pathname file; /* a pattern, if the value names one */
} change;

/* What it takes for a running process to follow a setting. */
typedef enum setting_needs {
    NEEDS_NOTHING,
    NEEDS_SYSTEM_CALLS, /* beyond those that it makes anyway */
    NEEDS_PROGRAM,      /* a thread, a signal handler or start-up: nothing to do inside malloc */
} setting_needs;

/* A setting that is not named here is refused. */
static setting_needs needs_of(setting_id id, size_t value) {
    switch (id) {
    case SETTING_ARENAS:
    case SETTING_CACHE:
    case SETTING_TRIM_THRESHOLD:
    case SETTING_TOP_PAD:
    case SETTING_RESERVE:
    case SETTING_MMAP_THRESHOLD:
    case SETTING_MMAP_MAX:
    case SETTING_LIMIT:
    case SETTING_HUGE_PAGES:
    case SETTING_FILL_ON_FREE:
    case SETTING_PERTURB:
    case SETTING_SAMPLE_INTERVAL:
        return NEEDS_NOTHING;
    case SETTING_STATS:
    case SETTING_LEAKS:
    case SETTING_REPORT_FILE:
    case SETTING_MAP:
    case SETTING_PROFILE:
    case SETTING_PROFILE_PEAK:
    case SETTING_MADVISE:
    case SETTING_GUARD:
    case SETTING_GUARD_INTERVAL:
        return value ? NEEDS_SYSTEM_CALLS : NEEDS_NOTHING;
    case SETTING_BACKGROUND_THREAD:
        return value && !setting(id) ? NEEDS_PROGRAM : NEEDS_NOTHING;
    default:
        return NEEDS_PROGRAM;
    }
}

/* ---- Checking ---- */

static _Noreturn void refuse_mistake(const option *o, word key, word value) {
    text message = {.fd = STANDARD_ERROR};
    if (o) {
        option_print_bad_value(&message, o->key, value);
        text_print(&message, "; use ");
        option_print_allowed(&message, o);
    } else {
        option_print_unknown(&message, key);
        text_print(&message, "; `quarry options` lists them");
    }
    text_print(&message, "\n");
    text_flush(&message);
    finish(STATUS_FAILED);
}

static void require_harmless(const target *t, const change *c) {
    const char *key = options[c->id].key;
    setting_needs needs = needs_of(c->id, c->value);
    if (needs == NEEDS_PROGRAM)
        fail("%s cannot be set from outside a process; start it with `quarry run -o %s=...`", key,
             key);
    if (needs == NEEDS_SYSTEM_CALLS && target_status(t, "Seccomp"))
        fail("%s needs system calls that the seccomp filter of process %d may forbid", key, t->pid);
}

/* The name means what it does to the target, which may have another root and another id. */
static void name_file(const target *t, change *c, word name) {
    const char *key = options[c->id].key;
    if (name.start[0] != '/')
        fail("%s: give the file's full path, as process %d sees it", key, t->pid);
    path_append_escaped(&c->file, name, KEEP_ALL);
    path_claim(&c->file, target_own_pid(t));

    pathname file = {0};
    path_append(&file, "root");
    path_expand(&file, &c->file, target_own_pid(t));
    if (file.too_long) fail("%s: %s", key, strerror(ENAMETOOLONG));
    if (faccessat(t->folder, dirname(file.string), F_OK, 0) != 0)
        fail("%s: cannot write %.*s: %s", key, (int)name.length, name.start, strerror(errno));
}

static void read_change(const target *t, change *c, word key, word value) {
    const option *o = option_find(key);
    *c = (change){0};
    if (!o || !option_parse(o, value, host_usable_memory(options_host), &c->value))
        refuse_mistake(o, key, value);
    c->id = (setting_id)(o - options);
    require_harmless(t, c);
    if (o->type == OPTION_PATH && c->value) name_file(t, c, value);
}

/* ---- Changing ---- */

static void print_setting(text *out, setting_id id) {
    pathname name = {0};
    if (options[id].type == OPTION_PATH && setting(id)) option_get_file(id, &name);
    if (name.length)
        print_escaped(out, name.string, MARKUP_NONE);
    else
        option_print_value(out, &options[id], setting(id));
}

static void make_change(const target *t, const change *c, double patience) {
    text out = {.fd = STDOUT_FILENO};
    text_print(&out, "%s: ", options[c->id].key);
    print_setting(&out, c->id);
    mailbox_request r = {.kind = REQUEST_SET, .id = c->id, .value = c->value};
    request_make(t, r, c->file.length ? &c->file : NULL, patience);

    if (!mirror_refresh(t)) target_lost(t);
    text_print(&out, " -> ");
    print_setting(&out, c->id);
    text_print(&out, "\n");
    flush_or_fail(&out, "standard output");
    const char *name = c->file.string;
    if (c->id == SETTING_PROFILE &&
        (profile_needs_names(name) || profile_format_of(name) == AS_FOREIGN))
        text_warn("the profile will be text, despite its name; `quarry convert` reads that");
    if (c->id == SETTING_LIMIT && footprint_now() > footprint_limit())
        text_warn("process %d already holds %s, so it will be refused more", t->pid,
                  readable_size(footprint_now()).string);
}

void command_set(const invocation *call) {
    target t = target_open_running(call->subject);
    if (!mirror_refresh(&t)) target_lost(&t);
    change *changes = NULL;
    size_t count = 0, room = 0;
    for (char **list = call->operands; *list; list++) {
        for (word rest = word_from(*list), key, value; option_list_next(&rest, &key, &value);) {
            changes = with_room(changes, count, &room, sizeof *changes);
            read_change(&t, &changes[count++], key, value);
        }
    }
    if (count == 0) fail("set needs PID KEY=VALUE; see `quarry --help`");
    for (size_t i = 0; i < count; i++) make_change(&t, &changes[i], call->patience);
    free(changes);
    if (setting(SETTING_PROFILE_PEAK) && !setting(SETTING_PROFILE))
        text_warn("profile_peak does nothing until profile names a file");
}
