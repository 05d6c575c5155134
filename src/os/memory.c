#include "os/memory.h"

#include "os/host.h"
#include "os/kernel.h"
#include "os/lock.h"

#include <elf.h>
#include <sys/mman.h>

enum {
    /* Advice that older headers lack. */
    ADVICE_COLD = 20,
    ADVICE_POPULATE_WRITE = 23,
};

size_t os_page_size = LARGEST_PAGE;
_Atomic bool os_advice_is_forbidden;
bool (*os_should_fail)(os_call call);

static size_t kernel_page_size = LARGEST_PAGE;
static size_t simulated_page_size;

struct os_stripe os_stripes[1 << STRIPE_BITS] SPARSE;

void os_memory_start(void) {
    kernel_page_size = host_value(AT_PAGESZ);
    os_page_size = max_size(simulated_page_size, kernel_page_size);
}

void os_simulate_page_size(size_t size) {
    simulated_page_size = size;
}

size_t os_call_count(os_call call) {
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(os_stripes); i++)
        count += relaxed_load(&os_stripes[i].counts[call]);
    return count;
}

static bool may_call(os_call call) {
    size_t stripe = (uintptr_t)&locks_held * 0x9e3779b97f4a7c15 >> (64 - STRIPE_BITS);
    relaxed_add(&os_stripes[stripe].counts[call], 1);
    return !(os_should_fail && os_should_fail(call));
}

/* ---- The two ways into the kernel ---- */

/* A sanitizer must see every mapping come and go, or it holds an address's past against its next
 * owner. It sees libc's mmap and munmap, and does not see mremap at all. */
#ifdef QUARRY_SANITIZED
#define SANITIZED 1
#else
#define SANITIZED 0
#endif

#ifdef QUARRY_SIMULATED_KERNEL
#define USES_LIBC 0
#else
#define USES_LIBC 1
#endif

_Thread_local bool os_is_in_libc;

static long libc_call(long number, void *start, size_t size, long a, long b) {
    switch (number) {
    case SYS_mmap:
        return (long)mmap(start, size, (int)a, (int)b, -1, 0);
    case SYS_munmap:
        return munmap(start, size);
    case SYS_mremap:
        return (long)mremap(start, size, (size_t)a, (int)b);
    case SYS_brk:
        return (long)sbrk(a);
    default:
        return madvise(start, size, (int)a);
    }
}

/* A wrapper may allocate. Counting as a lock sends those calls down the paths that take none. */
static long call_through_libc(long number, span pages, long a, long b) {
    bool was_in_libc = os_is_in_libc;
    os_is_in_libc = true;
    locks_held++;
    atomic_signal_fence(memory_order_seq_cst); /* libc declares that these call nothing of ours */
    int saved = errno; /* that is a call of libc too, which may have a wrapper */
    long result = libc_call(number, pages.start, span_size(pages), a, b);
    errno = saved;
    atomic_signal_fence(memory_order_seq_cst);
    locks_held--;
    os_is_in_libc = was_in_libc;
    return result;
}

/* A negative result is a failure. */
static long memory_call(bool is_announced, long number, span pages, long a, long b) {
    if (USES_LIBC && (is_announced || SANITIZED)) return call_through_libc(number, pages, a, b);
    return kernel_call(number, (long)pages.start, (long)span_size(pages), a, b, -1);
}

/* ---- Mappings ---- */

/* Mapping over pages takes them away. */
static char *map_with(void *start, size_t size, long access, long flags) {
    if (!may_call(OS_MAP)) return NULL;
    span pages = {start, (char *)((uintptr_t)start + size)};
    long result = memory_call(flags & MAP_FIXED, SYS_mmap, pages, access,
                              MAP_PRIVATE | MAP_ANONYMOUS | flags);
    return result < 0 ? NULL : (char *)result;
}

static char *map_pages(void *hint, size_t size) {
    return map_with(hint, size, PROT_READ | PROT_WRITE, 0);
}

/* Maps more than enough and unmaps both ends. If that fails, only address space is lost. */
static char *map_with_margin(size_t size, size_t alignment) {
    size_t padded;
    if (__builtin_add_overflow(size, alignment, &padded)) return NULL;
    char *start = map_pages(NULL, padded);
    if (!start) return NULL;

    char *aligned = align_down(start + alignment, alignment);
    os_unmap_quietly((span){start, aligned});
    if (aligned != start + alignment) os_unmap_quietly((span){aligned + size, start + padded});
    return aligned;
}

void *os_map(void *hint, size_t size, size_t alignment) {
    alignment = max_size(alignment, os_page_size);
    if (hint || alignment == kernel_page_size) {
        char *start = map_pages(hint, size);
        if (is_aligned(start, alignment)) return start;
        os_unmap_quietly(span_of(start, size));
    }
    return map_with_margin(size, alignment);
}

bool os_unmap(span pages) {
    return may_call(OS_UNMAP) && memory_call(true, SYS_munmap, pages, 0, 0) == 0;
}

bool os_unmap_quietly(span pages) {
    return may_call(OS_UNMAP) && memory_call(false, SYS_munmap, pages, 0, 0) == 0;
}

void os_discard(span pages) {
    if (!os_unmap(pages)) os_release(pages);
}

void *os_remap(span pages, size_t size) {
    if (SANITIZED || !may_call(OS_REMAP)) return NULL;
    /* The kernel would not keep to a simulated page size when it moves a mapping. */
    long flags = os_page_size == kernel_page_size ? MREMAP_MAYMOVE : 0;
    long start = memory_call(true, SYS_mremap, pages, (long)size, flags);
    return start < 0 ? NULL : (void *)start;
}

/* The margin is for a simulated page size. */
void *os_map_inaccessible(size_t size) {
    return align_up(map_with(NULL, size + os_page_size - kernel_page_size, PROT_NONE, 0),
                    os_page_size);
}

/* A sandbox may forbid mprotect. */
bool os_make_accessible(span pages) {
    return map_with(pages.start, span_size(pages), PROT_READ | PROT_WRITE, MAP_FIXED);
}

bool os_make_inaccessible(span pages) {
    return map_with(pages.start, span_size(pages), PROT_NONE, MAP_FIXED);
}

/* ---- Advice ---- */

static bool advise(os_call call, span pages, int advice) {
    return !relaxed_load(&os_advice_is_forbidden) && may_call(call) &&
           memory_call(call == OS_RELEASE, SYS_madvise, pages, advice, 0) == 0;
}

/* An emulator may report success and do nothing, always or unless the pages are whole ones of its
 * host. So the trial is on one small page. */
static COLD bool release_has_effect(char *page) {
    volatile char *byte = page;
    char before = *byte;
    *byte = 1;
    size_t size = USES_LIBC ? kernel_page_size : os_page_size;
    bool is_zero = advise(OS_RELEASE, span_of(page, size), MADV_DONTNEED) && *byte == 0;
    if (!is_zero) *byte = before;
    return is_zero;
}

bool os_release(span pages) {
    static _Atomic bool has_effect;
    if (!pages.start || !advise(OS_RELEASE, pages, MADV_DONTNEED)) return false;
    if (likely(relaxed_load(&has_effect))) return true;
    if (!release_has_effect(pages.start)) return false;
    relaxed_store(&has_effect, true);
    return true;
}

bool os_advise_huge(span pages, bool wanted) {
    return advise(OS_ADVISE, pages, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

bool os_populate(span pages) {
    return advise(OS_ADVISE, pages, ADVICE_POPULATE_WRITE);
}

/* To mark one page of a huge page as cold, the kernel has to split it. */
void os_split_huge_page(char *page) {
    advise(OS_ADVISE, span_of(page, os_page_size), ADVICE_COLD);
}

word_comparison os_compare_word(const void *address, uint32_t value) {
    if (!may_call(OS_PEEK)) return WORD_IS_UNREADABLE;
    long result = kernel_compare_word(address, value);
    return result >= 0 ? WORD_IS_EQUAL : result == -EAGAIN ? WORD_DIFFERS : WORD_IS_UNREADABLE;
}

/* libc remembers where the break is, so even a look at it has to go through libc. */
char *os_move_break(intptr_t change) {
    if (change != 0 && !may_call(OS_BREAK)) return NULL;
    long old = call_through_libc(SYS_brk, EMPTY_SPAN, change, 0);
    return old == -1 ? NULL : (char *)old;
}
