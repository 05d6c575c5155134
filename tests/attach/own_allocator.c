/* A program that bypasses Quarry. It allocates 32 MiB, and then answers each line with a line.
 * ALLOCATE is the name of its allocator, which is malloc or a stand-in for a built-in one. */
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { BATCH = 32 << 20 };

void *ALLOCATE(size_t size);

__attribute__((noinline)) void *ALLOCATE(size_t size) {
    static const char complaint[] = "<jemalloc>: Error in mmap()\n";
    void *block = mmap(NULL, size + 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block != MAP_FAILED) return block;
    _exit(LIKE_JEMALLOC && write(STDERR_FILENO, complaint, sizeof complaint - 1) < 0 ? 2 : 1);
}

int main(void) {
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); /* for a host with Yama */
    memset(ALLOCATE(BATCH), 1, BATCH);
    char line[32];
    while (read(STDIN_FILENO, line, sizeof line) > 0 && write(STDOUT_FILENO, "ok\n", 3) == 3) {
    }
}
