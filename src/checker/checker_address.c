/* checker.h for AddressSanitizer. The library itself is compiled without it. */
#include "base/checker.h"

#ifdef QUARRY_CHECKER_ADDRESS

#include "os/source.h"

#include <sanitizer/asan_interface.h>
#include <sanitizer/lsan_interface.h>

/* ---- Quarry's own accesses ---- */

void checker_pause(void) {}

void checker_resume(void) {}

/* The sanitizer's memset and its kin check every caller, and the compiler makes calls of its own.
 * So within the library's one translation unit, those names stand for these. Their stores are
 * volatile, or the loops would be turned into the same calls. */
__asm__(".set memset, fill_unchecked\n.set memcpy, copy_unchecked\n.set memmove, copy_unchecked");

typedef char stride __attribute__((vector_size(16), aligned(1)));

__attribute__((used)) static void *fill_unchecked(char *to, int byte, size_t size) {
    size_t i = 0;
    for (; size - i >= sizeof(stride); i += sizeof(stride))
        *(volatile stride *)(to + i) = (stride){0} + (char)byte;
    for (; i < size; i++) *(volatile char *)(to + i) = (char)byte;
    return to;
}

__attribute__((used)) static void *copy_unchecked(char *to, const char *from, size_t size) {
    if ((uintptr_t)to - (uintptr_t)from < size) /* going up would overwrite the source */
        for (; size > 0; size--) *(volatile char *)(to + size - 1) = from[size - 1];
    size_t i = 0;
    for (; size - i >= sizeof(stride); i += sizeof(stride))
        *(volatile stride *)(to + i) = *(const stride *)(from + i);
    for (; i < size; i++) *(volatile char *)(to + i) = from[i];
    return to;
}

/* ---- Roots ----
 *
 * LeakSanitizer looks for pointers in the open bytes of its roots. It drops a root only whole, and
 * reads the process's maps for each, so neighbouring regions are joined here and cut again. */

enum { ROOTS_MAX = 4096 }; /* any more stay for good, which can only hide a leak */

static span roots[ROOTS_MAX]; /* these two are under break_lock */
static size_t root_count;

static void add_root(span root) {
    if (!root.start) return;
    __lsan_register_root_region(root.start, span_size(root));
    if (root_count < ROOTS_MAX) roots[root_count++] = root;
}

/* The new come first, since another thread may be checking for leaks. */
static void replace_root(size_t i, span first, span second) {
    span old = roots[i];
    roots[i] = roots[--root_count];
    add_root(first);
    add_root(second);
    __lsan_unregister_root_region(old.start, span_size(old));
}

static void join_root(span region) {
    size_t i = 0;
    while (i < root_count && roots[i].end != region.start) i++;
    if (i < root_count)
        replace_root(i, (span){roots[i].start, region.end}, EMPTY_SPAN);
    else
        add_root(region);
}

static void cut_from_roots(span region) {
    for (size_t i = root_count; i-- > 0;)
        if (span_overlap(roots[i], region).start)
            replace_root(i, span_between(roots[i].start, region.start),
                         span_between(region.end, roots[i].end));
}

/* ---- Memory ---- */

void checker_open(span memory) {
    __asan_unpoison_memory_region(memory.start, span_size(memory));
}

void checker_close(span memory) {
    __asan_poison_memory_region(memory.start, span_size(memory));
}

bool checker_is_open(const char *address) {
    return !__asan_address_is_poisoned(address);
}

void checker_add_region(span region) {
    checker_close(region);
    lock_acquire(&break_lock);
    join_root(region);
    lock_release(&break_lock);
}

/* The poison would outlast the mapping. */
void checker_remove_region(span region) {
    checker_open(region);
    lock_acquire(&break_lock);
    cut_from_roots(region);
    lock_release(&break_lock);
}

void checker_add_buffer(span buffer) {
    checker_close(buffer);
    __lsan_register_root_region(buffer.start, span_size(buffer));
}

void checker_remove_buffer(span buffer) {
    checker_open(buffer);
    __lsan_unregister_root_region(buffer.start, span_size(buffer));
}

/* ---- Blocks: the sanitizer keeps no list of them ---- */

void checker_add_block(span block, bool zeroed) {
    (void)zeroed;
    checker_open(block);
}

void checker_resize_block(span block, size_t size) {
    if (size < span_size(block))
        checker_close((span){block.start + size, block.end});
    else
        checker_open(span_of(block.start, size));
}

void checker_remove_block(span block) {
    checker_close(block);
}

void checker_remove_blocks(span memory) {
    checker_close(memory);
}

#endif
