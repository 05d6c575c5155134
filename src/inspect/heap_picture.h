/* Painting heaps. Each holds a lock for as long as it takes to walk the chunks behind it. */
#pragma once

#include "private/private.h"
#include "text/text.h"

/* Both print SVG, and return zero or ENOMEM. The first shows the arenas and direct mappings. */
int heap_picture_print(text *t);
int heap_picture_print_private(text *t, private_heap *subject);
