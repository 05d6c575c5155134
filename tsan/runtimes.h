#pragma once

#include <stdbool.h>

/* Whether the address is in the code of libc, the loader, the C++ runtime or the sanitizer. */
bool runtimes_contain(const void *code);
