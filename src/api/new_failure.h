/* What operator new does when memory is out: it runs the new-handler until the block can be had.
 * The plain forms give an alignment of 1. `caller` is an address in the code that asked. */
#pragma once

#include "base/base.h"

/* Throws std::bad_alloc when there is no handler. */
COLD void *new_retry_or_throw(size_t size, size_t alignment, const void *caller);

/* Returns NULL when there is no handler, or when the handler throws. */
COLD void *new_retry_or_null(size_t size, size_t alignment, const void *caller);
