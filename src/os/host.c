#include "os/host.h"

#include "os/kernel.h"

#include <sys/auxv.h>

uintptr_t host_value(unsigned long type) {
    int saved = errno;
    uintptr_t value = getauxval(type);
    errno = saved;
    return value;
}

bool host_is_privileged(void) {
    return host_value(AT_SECURE) != 0;
}

int host_thread_id(void) {
    return (int)kernel_call(SYS_gettid, 0, 0, 0, 0, 0);
}

bool host_is_main_thread(void) {
    return host_thread_id() == kernel_call(SYS_getpid, 0, 0, 0, 0, 0);
}
