/* realloc: stay if the block still suits, else resize where it is, else move. */
#pragma once

#include "base/base.h"

void *call_realloc(void *block, size_t size, const char *call);
