/* A program may fill a block on demand through userfaultfd, so Quarry must not touch a live one. */
#include "harness/blackbox.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

enum { USER_MODE_ONLY = 1 }; /* needs no privilege, but misses the kernel's own accesses */

static int faults;

static void *fail_at_the_first_fault(void *unused) {
    (void)unused;
    struct uffd_msg event;
    REQUIRE_EQUAL(read(faults, &event, sizeof event), sizeof event);
    FAIL("a live block was touched at %#llx", (unsigned long long)event.arg.pagefault.address);
}

static void watch_for_faults(void) {
    faults = (int)syscall(SYS_userfaultfd, O_CLOEXEC);
    if (faults < 0) faults = (int)syscall(SYS_userfaultfd, O_CLOEXEC | USER_MODE_ONLY);
    if (faults < 0 || ioctl(faults, UFFDIO_API, &(struct uffdio_api){.api = UFFD_API}) != 0)
        scenario_skip("this host refuses userfaultfd");
    thread_start(fail_at_the_first_fault, NULL);
}

static struct uffdio_range whole_pages_of(const void *block) {
    uintptr_t page = getpagesize(), start = ((uintptr_t)block + page - 1) / page * page;
    return (struct uffdio_range){start, ((uintptr_t)block + given->size) / page * page - start};
}

static void *make_lazy(void *block) {
    struct uffdio_register lazy = {whole_pages_of(served(block)), UFFDIO_REGISTER_MODE_MISSING, 0};
    REQUIRE(madvise((void *)lazy.range.start, lazy.range.len, MADV_DONTNEED) == 0);
    REQUIRE(ioctl(faults, UFFDIO_REGISTER, &lazy) == 0);
    return block;
}

static void other_calls_leave_it_alone(void) {
    batch lazy = batch_of(6), small = batch_of(2000);
    watch_for_faults();
    for (size_t i = 0; i < lazy.count; i++) {
        lazy.blocks[i] = make_lazy(i % 2 ? malloc(given->size) : valloc(given->size));
        REQUIRE_AT_LEAST(malloc_usable_size(lazy.blocks[i]), given->size);
        free(served(realloc(filled(given->size), 2 * given->size)));
        free(served(calloc(1, given->size)));
        batch_fill(small, 600);
        if (i % 2) malloc_trim(0);
    }
    thread_run(exercise_heap_in_thread, NULL);
    REQUIRE_AT_LEAST(mallinfo2().arena, 1);
    require_sound_heap();
    for (size_t i = 0; i < lazy.count; i++) {
        struct uffdio_range pages = whole_pages_of(lazy.blocks[i]);
        REQUIRE(ioctl(faults, UFFDIO_UNREGISTER, &pages) == 0);
        free(lazy.blocks[i]);
    }
}

static const scenario scenarios[] = {
    SCENARIO(other_calls_leave_it_alone, .size = 192 * KIB),
    SCENARIO(other_calls_leave_it_alone, .size = 6 * MIB),
    SCENARIO(other_calls_leave_it_alone, .size = 6 * MIB, OPTIONS("mmap_threshold=1M")),
    SCENARIO(other_calls_leave_it_alone, .size = 6 * MIB, OPTIONS("mmap_max=0")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
