#pragma once

#include "os/base.h"

/* What operator new does when memory is out: runs the new-handler until the block can be had, or
 * throws std::bad_alloc. `caller` is an address in the code that asked. */
COLD void *new_after_failure(size_t size, const void *caller);
