#include "harness/hooks.h"

#include <stdarg.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

void *libc_sbrk(intptr_t change) __asm__("__sbrk");

void (*_Atomic hook_before_taking)(void *start, size_t size);

static void announce(void *start, size_t size) {
    void (*hook)(void *, size_t) = hook_before_taking;
    if (hook) hook(start, size);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

void *mmap(void *start, size_t size, int access, int flags, int file, off_t offset) {
    if (flags & MAP_FIXED) announce(start, size);
    return (void *)syscall(SYS_mmap, start, size, access, flags, (long)file, offset);
}

int munmap(void *start, size_t size) {
    announce(start, size);
    return (int)syscall(SYS_munmap, start, size);
}

void *mremap(void *start, size_t size, size_t new_size, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    void *target = flags & MREMAP_FIXED ? va_arg(rest, void *) : NULL;
    va_end(rest);
    announce(start, size);
    if (target) announce(target, new_size);
    return (void *)syscall(SYS_mremap, start, size, new_size, flags, target);
}

int madvise(void *start, size_t size, int advice) {
    if (advice == MADV_DONTNEED || advice == MADV_FREE) announce(start, size);
    return (int)syscall(SYS_madvise, start, size, advice);
}

void *sbrk(intptr_t change) {
    if (change < 0) announce((char *)libc_sbrk(0) + change, (size_t)-change);
    return libc_sbrk(change);
}

int brk(void *end) {
    return sbrk((char *)end - (char *)libc_sbrk(0)) == (void *)-1 ? -1 : 0;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
