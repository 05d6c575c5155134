/* The way into the kernel, for the OS layer and the stack traces alone.
 *
 * It goes round libc, even round `syscall`: another preloaded library may have replaced any of
 * libc's functions with one that allocates, and some of them are cancellation points. */
#pragma once

#include <errno.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* Returns the result, or minus the error number. Leaves errno as it was. */
static inline long kernel_call6(long number, long a, long b, long c, long d, long e, long f) {
#if defined(QUARRY_SIMULATED_KERNEL) /* a test stands in for the kernel, by wrapping `syscall` */
    int saved = errno;
    long result = syscall(number, a, b, c, d, e, f);
    if (result == -1) result = -errno;
    errno = saved;
    return result;
#elif defined(__x86_64__)
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
#else
    register long x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d, x4 __asm__("x4") = e, x5 __asm__("x5") = f;
    register long x8 __asm__("x8") = number;
    __asm__ volatile("svc 0"
                     : "+r"(x0)
                     : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8)
                     : "memory");
    return x0;
#endif
}

static inline long kernel_call(long number, long a, long b, long c, long d, long e) {
    return kernel_call6(number, a, b, c, d, e, 0);
}

static inline struct timespec kernel_duration(size_t milliseconds) {
    return (struct timespec){(time_t)(milliseconds / 1000), (long)(milliseconds % 1000 * 1000000)};
}

/* musl has no <linux/futex.h>. */
enum { FUTEX_WAIT_PRIVATE = 128, FUTEX_WAKE_PRIVATE = 129, FUTEX_CMP_REQUEUE_PRIVATE = 132 };

enum { KERNEL_SIGSET_SIZE = 8 }; /* bytes; libc's sigset_t is larger */

/* This futex call compares the word, and then moves no waiters. It gives -EAGAIN if they differ. */
static inline long kernel_compare_word(const void *address, uint32_t value) {
    return kernel_call6(SYS_futex, (long)address, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, (long)address,
                        value);
}
