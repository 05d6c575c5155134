/* An allocator that is glibc's under another file's name. */
#include <stddef.h>

void *__libc_malloc(size_t size);

void *malloc(size_t size) {
    return __libc_malloc(size);
}
