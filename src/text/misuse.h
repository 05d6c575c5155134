/* How the program is stopped: for its mistakes always, for ours in debug builds. */
#pragma once

#include "base/base.h"

typedef enum fault {
    FAULT_DOUBLE_FREE,
    FAULT_USE_AFTER_FREE,
    FAULT_FOREIGN_POINTER, /* not in Quarry's memory */
    FAULT_STRAY_POINTER,   /* in Quarry's memory, but no block starts there */
    FAULT_WRITE_AFTER_FREE,
    FAULT_DAMAGED_TAG,
    FAULT_WRONG_SIZE,
    FAULT_WRONG_HEAP,
    FAULT_INVALID_HEAP,
} fault;

/* The public function that this thread is in. Each one sets it on leaving its fast path. */
INTERNAL _Thread_local const char *current_call;

/* Prints one line that names the call, the fault and the address, and aborts. */
COLD _Noreturn void misuse_report(fault f, const void *address);

COLD _Noreturn void assertion_failed(const char *condition, const char *file, int line);

#ifdef QUARRY_ASSERTIONS
#define ASSERT(condition) ((condition) ? (void)0 : assertion_failed(#condition, __FILE__, __LINE__))
#else
#define ASSERT(condition) ((void)sizeof(condition))
#endif
