/* A set of pages, for counting once what several processes share. */
#pragma once

#include "base/base.h"

/* Starts zeroed. Free `slots` afterwards. */
typedef struct page_set {
    uint64_t *slots; /* a hash table, at most half full; zero is vacant */
    size_t count, room;
} page_set;

/* Takes a page_state's identity, which is not zero. Returns whether it is new. */
bool page_set_add(page_set *s, uint64_t identity);
