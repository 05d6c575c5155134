/* What C++ does when memory runs out. */
#pragma once

#include "base/base.h"

typedef struct new_request {
    size_t size, alignment;
    void *resizing;     /* a block that is to get this size, or NULL */
    const void *caller; /* whose C++ runtime is meant */
} new_request;

/* Calls the new-handler and tries again, until there is no handler or it throws. */
COLD void *new_retry_without_throwing(const new_request *request);
