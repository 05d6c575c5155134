/* Painting heaps. Each holds a lock for as long as it takes to walk the chunks behind it. */
#pragma once

#include "os/text.h"

/* The arenas and direct mappings, as SVG. Returns zero or ENOMEM. */
int portrait_print(text *t);
