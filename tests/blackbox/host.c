/* Quarry shares the address space with a program, and a host, that do as they please. */
#include "harness/blackbox.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/mount.h>

static size_t page_size(void) {
    return (size_t)sysconf(_SC_PAGESIZE);
}

static void the_program_moves_the_break_too(void) {
    enum { ROUNDS = 40 };
    char *own[ROUNDS];
    batch lists[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        own[round] = memset(sbrk(1 + 333 * round), round, 1 + 333 * round);
        lists[round] = batch_of(30);
        batch_fill(lists[round], (size_t)24 << round % 12);
        if (round % 3 == 2) batch_free(lists[round]);
    }
    char *last = memset(sbrk(77), FILLER, 77);
    require_sound_heap();
    for (int round = 0; round < ROUNDS; round++) batch_free(lists[round]);
    malloc_trim(0);
    REQUIRE((char *)sbrk(0) >= last + 77);
    REQUIRE(holds_only(last, FILLER, 77));
    for (int round = 0; round < ROUNDS; round++)
        REQUIRE(holds_only(own[round], round, 1 + 333 * round));
}

/* Each time that a heap grows past the program's memory, it has one more segment to look through.
 */
static void the_heap_leaves_a_break_that_the_program_keeps_moving(void) {
    batch list = batch_of(3000);
    long segments = 0, mappings = process_mapping_count();
    for (size_t i = 0; i < list.count; i++) {
        char *end = (char *)sbrk(40) + 40;
        list.blocks[i] = served(malloc(BIG_CHUNK_SIZE));
        segments += sbrk(0) != end;
    }
    REQUIRE_AT_MOST(segments + process_mapping_count() - mappings, 20);
    size_t calls = stats().system_calls;
    batch_free(list);
    REQUIRE_AT_MOST(stats().system_calls - calls, list.count / 4);
}

/* The page that the program wrote to stays mapped, and dirty, when the break falls inside it. */
static void calloc_zeroes_what_the_program_left_at_the_break(void) {
    for (int round = 0; round < 20; round++) {
        memset(sbrk(3001), FILLER, 3001);
        REQUIRE(sbrk(-3000) != (void *)-1);
        REQUIRE(holds_only(served(calloc(1, 200 * KIB)), 0, 200 * KIB));
    }
}

static void mmap_suffices_when_the_break_is_stuck(void) {
    if (given->size) filled(given->size);
    char *stuck = sbrk(0), *wall = stuck + -(uintptr_t)stuck % page_size();
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE;
    REQUIRE(mmap(wall, page_size(), PROT_NONE, flags, -1, 0) == wall);
    long resident = process_resident_bytes();
    batch list = batch_of(8000);
    batch_fill(list, CACHED_CHUNK_SIZE);
    REQUIRE(sbrk(0) == stuck);
    require_sound_heap();
    batch_free(list);
    REQUIRE_AT_MOST(process_resident_bytes() - resident, 4 * MIB);
}

static void require_zeroed_blocks(batch list, size_t size) {
    for (size_t i = 0; i < list.count; i++) {
        list.blocks[i] = served(calloc(1, size));
        REQUIRE(holds_only(list.blocks[i], 0, size));
        memset(list.blocks[i], FILLER, size);
    }
}

static void calloc_zeroes_pages_that_were_locked(void) {
    batch list = batch_of(3 * MIB / given->size);
    batch_fill(list, given->size);
    for (size_t i = 0; i < list.count; i += 1 + 2 * page_size() / given->size)
        if (mlock(list.blocks[i], given->size) != 0) scenario_skip("this host refuses mlock");
    filled(BIG_CHUNK_SIZE); /* keeps the hole from the top */
    errno = EDOM;
    batch_free(list);
    REQUIRE_EQUAL(errno, EDOM);
    malloc_trim(0);
    require_zeroed_blocks(batch_of(40), BIG_CHUNK_SIZE);
}

static void a_locked_page_is_not_dropped(void) {
    char *block = filled(UNCACHED_CHUNK_SIZE), *middle = block + UNCACHED_CHUNK_SIZE / 2;
    if (mlock(block, UNCACHED_CHUNK_SIZE) != 0) scenario_skip("this host refuses mlock");
    filled(UNCACHED_CHUNK_SIZE); /* keeps the hole from the top */
    free(block);
    malloc_trim(0);
    unsigned char is_resident;
    REQUIRE(mincore(middle - (uintptr_t)middle % page_size(), 1, &is_resident) == 0);
    REQUIRE(is_resident & 1);
}

static void hit_the_cache(void) {
    for (int i = 0; i < 2000; i++) free(filled(SLOT_SIZE));
}

/* The usual recipe for real time. Emptying the thread's cache must not cost it a page either. */
static void a_locked_program_takes_no_page_fault(void) {
    static worker urgent;
    worker_start(&urgent);
    free(filled(2 * MIB));
    worker_do(&urgent, hit_the_cache);
    if (mlockall(MCL_CURRENT) != 0) scenario_skip("this host refuses mlockall");
    long faults = 0;
    for (int round = 0; round < 20; round++) {
        if (round == 2) faults = process_page_faults();
        malloc_trim(4 * MIB);
        worker_do(&urgent, hit_the_cache);
    }
    REQUIRE_EQUAL(process_page_faults(), faults);
}

static void calloc_zeroes_a_top_that_shrank_and_regrew(void) {
    batch list = batch_of(12);
    for (size_t size = 33 * KIB + 8; size < 400 * KIB; size += size / 5) {
        require_zeroed_blocks(list, size);
        batch_free(list);
        if (size % 3) malloc_trim(size % 1000);
    }
}

/* Whatever the width of addresses, and with tags in their top bits. */
static void any_address_can_be_asked_about(void) {
    uintptr_t block = (uintptr_t)filled(100);
    REQUIRE(!quarry_owns(NULL));
    REQUIRE(!quarry_owns(&block));
    REQUIRE(!quarry_owns((void *)UINTPTR_MAX));
    for (int bit = 36; bit < 64; bit++)
        REQUIRE(!quarry_owns((void *)(block ^ (uintptr_t)1 << bit)));
}

/* The mounts are made in namespaces of this process's own, so no other process sees them. */
static void hide_proc_and_sys(void) {
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0 ||
        mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("none", "/proc", "tmpfs", 0, NULL) != 0 ||
        mount("none", "/sys", "tmpfs", 0, NULL) != 0)
        scenario_skip("this host refuses private mounts");
}

static void neither_proc_nor_sys_is_needed(void) {
    if (access("/proc/self", F_OK) == 0) {
        hide_proc_and_sys();
        scenario_restart();
    }
    REQUIRE(access("/sys/kernel", F_OK) != 0);
    batch list = batch_of(500);
    batch_fill(list, BIG_CHUNK_SIZE);
    thread_run_many(exercise_heap_in_thread, 4);
    batch_free(list);
    REQUIRE_AT_LEAST(option("arenas"), 1);
}

static const scenario scenarios[] = {
    SCENARIO(the_program_moves_the_break_too),
    SCENARIO(the_heap_leaves_a_break_that_the_program_keeps_moving),
    SCENARIO(calloc_zeroes_what_the_program_left_at_the_break),
    SCENARIO(mmap_suffices_when_the_break_is_stuck, .size = 0),
    SCENARIO(mmap_suffices_when_the_break_is_stuck, .size = BIG_CHUNK_SIZE),
    AT_EVERY_SIZE(calloc_zeroes_pages_that_were_locked),
    SCENARIO(a_locked_page_is_not_dropped),
    SCENARIO(a_locked_program_takes_no_page_fault,
             OPTIONS("arenas=1,trim_threshold=never,mmap_max=0")),
    SCENARIO(calloc_zeroes_a_top_that_shrank_and_regrew),
    SCENARIO(calloc_zeroes_a_top_that_shrank_and_regrew, OPTIONS("reserve=0")),
    SCENARIO(any_address_can_be_asked_about),
    SCENARIO(neither_proc_nor_sys_is_needed),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
