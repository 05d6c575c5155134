#include "text/misuse.h"

#include "os/lock.h"
#include "text/text.h"

#include <stdlib.h>

_Thread_local const char *current_call;

static const struct {
    const char *name, *hint;
} faults[] = {
    [FAULT_DOUBLE_FREE] = {"double free", ""},
    [FAULT_USE_AFTER_FREE] = {"use of a freed block", ""},
    [FAULT_FOREIGN_POINTER] = {"invalid pointer",
                               " (not Quarry's: a stack or static address, a block of a private "
                               "heap or of another allocator, as under RTLD_DEEPBIND, or a double "
                               "free of memory since given back; a program that calls jemalloc or "
                               "tcmalloc needs libquarry-compat.so)"},
    [FAULT_STRAY_POINTER] = {"invalid pointer",
                             " (no block starts here: an interior pointer, a late double free, or "
                             "an overrun has left a damaged boundary tag)"},
    [FAULT_WRITE_AFTER_FREE] = {"write after free", " (or an overrun of the block before it)"},
    [FAULT_DAMAGED_TAG] = {"damaged boundary tag", " (probably an overrun of the block before it)"},
    [FAULT_WRONG_SIZE] = {"wrong size", " (not the size or alignment that was allocated)"},
    [FAULT_WRONG_HEAP] = {"wrong heap", " (not in this heap: a block of another heap or of malloc, "
                                        "or a double free of memory since given back)"},
    [FAULT_INVALID_HEAP] = {"invalid heap", " (never created, destroyed, or overwritten)"},
};

static _Noreturn void stop(void) {
    if (locks_held) locks_bypassed = true;
    abort();
}

void misuse_report(fault f, const void *address) {
    text_warn("%s: %s at %p%s", current_call ? current_call : "malloc", faults[f].name, address,
              faults[f].hint);
    stop();
}

void assertion_failed(const char *condition, const char *file, int line) {
    text_warn("internal error: %s:%d: %s does not hold", file, line, condition);
    stop();
}
