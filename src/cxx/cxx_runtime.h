/* Handlers and exceptions belong to the C++ runtime, which Quarry must not depend on. The runtime
 * may be a shared library, or part of a plug-in, or part of the program itself, or absent.
 * `caller` is an address in the code whose runtime is meant. */
#pragma once

#include "base/base.h"

typedef void new_handler(void);

/* The start of the unwinder's _Unwind_Exception. */
typedef struct unwind_exception {
    uint64_t language;
    void (*destroy)(int reason, struct unwind_exception *self);
} unwind_exception;

enum { CAUGHT_BY_ANOTHER_LANGUAGE = 1 }; /* a `reason` */

/* std::get_new_handler(), or NULL. */
COLD new_handler *cxx_new_handler(const void *caller);

/* Returns only if there is no runtime to throw with. */
COLD void cxx_throw_bad_alloc(const void *caller);

/* Does with a caught exception what an empty `catch (...) {}` does. */
COLD void cxx_discard(unwind_exception *exception);
