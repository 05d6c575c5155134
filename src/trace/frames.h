/* Names for return addresses, from the symbol tables of the files that are loaded. */
#pragma once

#include "text/text.h"

/* Prints `function (file+0x1234)`; addr2line takes that offset. It allocates only to `demangle` a
 * C++ name. */
void frame_print(text *t, uintptr_t return_address, bool demangle);
