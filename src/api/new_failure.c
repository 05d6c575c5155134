#include "api/new_failure.h"

#include "cxx/cxx_catch.h"
#include "cxx/cxx_runtime.h"
#include "request/calls.h"
#include "text/text.h"

#include <stdlib.h>

typedef struct failed_new {
    size_t size, alignment;
    const void *caller;
} failed_new;

/* Returns NULL only if there is no runtime to throw with. No handler can mend a bad alignment. */
static void *retry_new(const void *context) {
    const failed_new *failed = context;
    new_handler *handler;
    while (is_power_of_two(failed->alignment) && (handler = cxx_new_handler(failed->caller))) {
        handler();
        void *block = call_aligned(failed->alignment, failed->size, "operator new");
        if (block) return block;
    }
    cxx_throw_bad_alloc(failed->caller);
    return NULL;
}

void *new_retry_or_throw(size_t size, size_t alignment, const void *caller) {
    void *block = retry_new(&(failed_new){size, alignment, caller});
    if (block) return block;
    text_warn("operator new: out of memory, and no C++ runtime to throw std::bad_alloc");
    abort();
}

void *new_retry_or_null(size_t size, size_t alignment, const void *caller) {
    return cxx_catch(retry_new, &(failed_new){size, alignment, caller});
}
