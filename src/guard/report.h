/* Reporting a bug in the use of a guarded block, and ending the process.
 *
 * A report is written on a stack of its own, with every signal blocked. It takes no lock and does
 * not allocate. Only the first thread to find a bug reports it. */
#pragma once

#include "guard/pool.h"
#include "trace/segv.h"
#include "trace/unwinder.h"

typedef enum guard_bug {
    BUG_USE_AFTER_FREE,
    BUG_OVERRUN,
    BUG_UNDERRUN,
    BUG_DOUBLE_FREE,
} guard_bug;

/* For an address outside the block. */
INLINE guard_bug bug_beside(span block, const char *address) {
    return address < block.start ? BUG_UNDERRUN : BUG_OVERRUN;
}

/* Maps the stack, unless that has been done. One thread at a time may call it. */
bool guard_report_prepare(void);

/* A segv_filter: reports the fault if a guard page caused it. */
bool guard_report_fault(const bad_access *access);

/* For a bug that the current call has found at this address. */
_Noreturn void guard_report_call(guard_bug bug, const guard_record *record, const char *address,
                                 const void *caller);
