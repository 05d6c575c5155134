/* Which of the target's pages are in RAM, and reading its memory a page at a time. */
#pragma once

#include "os/memory.h"
#include "target/target.h"

typedef struct page_state {
    bool is_resident;
    bool is_swapped;
    uint64_t identity; /* equal in the processes that share the page; zero if none does */
} page_state;

enum { STATES_AT_ONCE = 512 };

/* It remembers what it last read, so use one for each stream of nearby addresses. Start with
 * `page_reader r = {.target = t}`. */
typedef struct page_reader {
    const target *target;
    size_t first_page, page_count;   /* whose states it has. In a core, they all have the first. */
    uint64_t states[STATES_AT_ONCE]; /* as in /proc/PID/pagemap */
    bool has_bytes;
    uintptr_t bytes_at;
    char bytes[SMALLEST_PAGE];
} page_reader;

page_state pages_state(page_reader *r, uintptr_t address);

/* Memory that is untouched or cannot be read gives zeros. */
void pages_read(page_reader *r, uintptr_t address, void *copy, size_t size);
uint64_t pages_word(page_reader *r, uintptr_t address);
