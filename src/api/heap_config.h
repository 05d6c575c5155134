/* Reading a private heap's configuration from the program. */
#pragma once

#include <quarry/heap.h>

#include "base/base.h"

/* Copies a configuration of any release's size. Returns NULL if it is valid, or else what is wrong,
 * starting with the name of the field. */
const char *heap_config_read(quarry_heap_config *config, const void *given, size_t size);

INLINE bool heap_config_has_placement(quarry_placement choice) {
    return (unsigned)choice <= QUARRY_WORST_FIT;
}

/* Zero counts, as the default. */
bool heap_config_has_alignment(size_t alignment);
