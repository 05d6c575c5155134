/* Pages from the kernel. No function here changes errno. Spans are whole pages.
 *
 * Whatever takes pages away goes through libc, since MPI and RDMA libraries patch its functions to
 * hear of that. Everything else goes straight to the kernel. */
#pragma once

#include "base/base.h"

/* The size of a transparent huge page on the hosts where Quarry asks for them. */
#define HUGE_PAGE (2 * MIB)

#define SMALLEST_PAGE (4 * KIB)
#define LARGEST_PAGE (64 * KIB)

typedef enum os_call {
    OS_BREAK,
    OS_MAP,
    OS_UNMAP,
    OS_REMAP,
    OS_RELEASE,
    OS_ADVISE,
    OS_PEEK,
    OS_CALL_KINDS
} os_call;

/* Threads count their calls on different cache lines, chosen by where their TLS lies. */
enum { STRIPE_BITS = 6 };
INTERNAL struct os_stripe {
    _Alignas(CACHE_LINE) _Atomic size_t counts[OS_CALL_KINDS];
} os_stripes[1 << STRIPE_BITS];

/* Until os_memory_start, this is LARGEST_PAGE, which suits any kernel. */
INTERNAL size_t os_page_size;

/* While this is set, every call that needs madvise fails without being made. */
INTERNAL _Atomic bool os_advice_is_forbidden;

/* If a test sets this, it is asked before each call whether that call is to fail. */
INTERNAL bool (*os_should_fail)(os_call call);

/* Set while this thread is in such a call, and so perhaps in another library's wrapper of it. */
INTERNAL _Thread_local bool os_is_in_libc;

void os_memory_start(void);

/* For tests, before os_memory_start. */
void os_simulate_page_size(size_t size);

/* How many calls of this kind the process has made. */
size_t os_call_count(os_call call);

/* Maps zeroed memory, at `hint` if that is vacant. The hint is NULL or aligned. */
void *os_map(void *hint, size_t size, size_t alignment);

/* Returns false, with the pages untouched, if the kernel refuses. */
bool os_unmap(span pages);

/* The same without libc, for pages that the program never had, or that a wrapper took for itself:
 * telling that wrapper would make it allocate again, without end. */
bool os_unmap_quietly(span pages);

/* Unmaps pages that will never be used again; failing that, releases them. */
void os_discard(span pages);

/* Resizes a mapping, moving it if need be. Returns NULL, with the mapping intact, on failure. */
void *os_remap(span pages, size_t size);

/* Takes addresses that fault when they are touched. Returns NULL on failure. */
void *os_map_inaccessible(size_t size);

/* These map the pages anew, which also drops their memory and any lock or advice on them. */
bool os_make_accessible(span pages);
bool os_make_inaccessible(span pages);

/* Drops the memory behind the pages, which stay mapped and read as zero. Returns false if the
 * kernel refuses, as it does for locked pages, or ignores it; the contents are then unspecified. */
bool os_release(span pages);

/* Says whether the kernel should back these pages with huge ones from now on. */
bool os_advise_huge(span pages, bool wanted);

/* Gives the pages memory now, in one call. Returns false on a kernel before 5.14. */
bool os_populate(span pages);

/* Makes the huge page that this page is part of, if any, into small ones. Without that, releasing
 * part of it lowers the process's RSS, but frees nothing until the kernel runs short. */
void os_split_huge_page(char *page);

typedef enum word_comparison { WORD_IS_EQUAL, WORD_DIFFERS, WORD_IS_UNREADABLE } word_comparison;

/* Has the kernel compare four bytes, for memory that the program may have protected. */
word_comparison os_compare_word(const void *address, uint32_t value);

/* Moves the program break by `change` bytes and returns the old one, or NULL. */
char *os_move_break(intptr_t change);
