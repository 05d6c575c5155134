/* Pages from the kernel. No function here changes errno. Spans are whole pages. */
#pragma once

#include "os/base.h"

/* The size of a transparent huge page on the hosts where Quarry asks for them. */
#define HUGE_PAGE (2 * MIB)

typedef enum os_call {
    OS_BREAK,
    OS_MAP,
    OS_UNMAP,
    OS_REMAP,
    OS_RELEASE,
    OS_ADVISE,
    OS_RESIDENCY,
    OS_CALL_KINDS
} os_call;

/* Set by os_memory_start, unless a test has already chosen a larger one to simulate. */
INTERNAL size_t os_page_size;

/* If a test sets this, it is asked before each call whether that call is to fail. */
INTERNAL bool (*os_should_fail)(os_call call);

void os_memory_start(void);

/* How many calls of this kind the process has made. */
size_t os_call_count(os_call call);

/* Maps zeroed memory, at `hint` if that is vacant. The hint is NULL or aligned. */
void *os_map(void *hint, size_t size, size_t alignment);

/* Returns false, with the pages untouched, if the kernel refuses. */
bool os_unmap(span pages);

/* Unmaps pages that will never be used again; failing that, releases them. */
void os_discard(span pages);

/* Resizes a mapping, moving it if need be. Returns NULL, with the mapping intact, on failure. */
void *os_remap(span pages, size_t size);

/* Drops the memory behind the pages, which stay mapped and read as zero. Returns false if the
 * kernel refuses, as it does for locked pages; the contents are then unspecified. */
bool os_release(span pages);

/* Says whether the kernel should back these pages with huge ones from now on. */
bool os_advise_huge(span pages, bool wanted);

/* Gives the pages memory now, in one call. Returns false on a kernel before 5.14. */
bool os_populate(span pages);

/* Whether most of the pages have memory behind them, judging by the last megabyte. A process that
 * starts under a seccomp filter is always told no: systemd's usual one kills whoever asks. */
bool os_mostly_resident(span pages);

/* Moves the program break by `change` bytes and returns the old one, or NULL. */
char *os_move_break(intptr_t change);
