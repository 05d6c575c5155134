/* The way into the kernel, for the OS layer alone.
 *
 * It goes round libc's wrappers: another preloaded library may have replaced them with ones that
 * allocate, and some of them are cancellation points. */
#pragma once

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Returns the result, or minus the error number. Leaves errno as it was. */
static inline long kernel_call(long number, long a, long b, long c, long d, long e) {
    int saved = errno;
    long result = syscall(number, a, b, c, d, e, 0L);
    if (result == -1) result = -errno;
    errno = saved;
    return result;
}
