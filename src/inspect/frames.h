/* Names for return addresses, from the symbol tables of the files that are loaded. */
#pragma once

#include "os/text.h"

/* Prints `function (file+0x1234)`; addr2line takes that offset. It may allocate. */
void frame_print(text *t, uintptr_t return_address);
