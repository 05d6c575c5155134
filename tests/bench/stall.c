/* glibc's allocator, preloaded, with a stall in one of the main thread's calls to free.
 *
 * STALL is "spin" or "sleep", STALL_US is how long, and STALL_AT is the number of the call. */
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void __libc_free(void *block);

static _Thread_local long calls_left __attribute__((tls_model("initial-exec")));

static long setting(const char *name) {
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

__attribute__((constructor)) static void plant(void) {
    calls_left = setting("STALL_AT");
}

/* A spin counts CPU time, so that it is no shorter on a busy machine. */
static long cpu_us(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

static void stall(void) {
    const char *kind = getenv("STALL");
    if (kind && strcmp(kind, "sleep") == 0) {
        usleep((useconds_t)setting("STALL_US"));
        return;
    }
    for (long end = cpu_us() + setting("STALL_US"); cpu_us() < end;) continue;
}

void *malloc(size_t size) {
    return __libc_malloc(size);
}

void free(void *block) {
    if (calls_left > 0 && --calls_left == 0) stall();
    __libc_free(block);
}
