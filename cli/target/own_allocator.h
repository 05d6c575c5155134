/* Telling from a program's file that it has an allocator of its own, which no preloaded library can
 * replace. The file may be damaged, so nothing in it is trusted. */
#pragma once

/* Returns words such as "a malloc of its own" or "a built-in jemalloc". Returns NULL if it has
 * none that shows, if it has Quarry, or if it cannot be read. */
const char *own_allocator_in(const char *program);
