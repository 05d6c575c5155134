/* Memory that the program never touches does not become resident. */
#include "harness/blackbox.h"
#include "harness/huge.h"

#include <sys/mman.h>
#include <sys/resource.h>

static long baseline, page;

/* That a program has filled big blocks says nothing of the next. */
static void begin_after_real_work(void) {
    refuse_huge_pages_that_come_unasked();
    batch_fill(batch_of(400), 40 * KIB);
    filled(5 * MIB);
    free(filled(10 * MIB));
    baseline = process_resident_bytes();
    page = getpagesize();
}

static long growth(void) {
    return process_resident_bytes() - baseline;
}

/* For Quarry's own tables. */
enum { RECORDS = MIB };

static void stacks_cost_the_pages_in_use(void) {
    begin_after_real_work();
    for (size_t i = 0; i < given->count; i++)
        memset((char *)served(malloc(given->size)) + given->size - 3000, 1, 3000);
    REQUIRE_AT_MOST(growth(), RECORDS + 3 * (long)given->count * page);
}

static void a_sparse_array_costs_the_pages_in_use(void) {
    begin_after_real_work();
    char *array = served(malloc(given->size));
    for (size_t i = 0; i < given->count; i++) array[i * (given->size / given->count)] = 1;
    REQUIRE_AT_MOST(growth(), RECORDS + (long)given->count * page);
}

static void roomy_buffers_in_a_loop_stay_empty(void) {
    enum { ROUNDS = 8, BUFFERS = 20 };
    batch list = batch_of(BUFFERS);
    begin_after_real_work();
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < BUFFERS; i++) {
            char *buffer = list.blocks[i] = served(malloc(given->size));
            for (size_t j = 0; j < given->count; j++) buffer[j * (given->size / given->count)] = 1;
        }
        REQUIRE_AT_MOST(growth(), RECORDS + (long)(BUFFERS * (given->count + 2)) * page);
        batch_free_alternate(list);
        served(malloc(given->size));
        batch_free(list);
    }
}

static void freeing_locked_memory_faults_nothing_in(void) {
    batch list = batch_of(given->count);
    if (mlockall(MCL_FUTURE | MCL_ONFAULT) != 0) scenario_skip("this host refuses mlockall");
    size_t room = 2 * given->count * given->size;
    void *trial = mmap(NULL, room, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (trial == MAP_FAILED) scenario_skip("RLIMIT_MEMLOCK is too low");
    munmap(trial, room);

    for (size_t i = 0; i < list.count; i++) list.blocks[i] = served(malloc(given->size));
    baseline = process_resident_bytes();
    batch_free_alternate(list);
    batch_free((batch){list.blocks, list.count - 2});
    malloc_trim(0);
    REQUIRE_AT_MOST(growth(), MIB + list.count * getpagesize());
}

/* Returns what Quarry had mapped by then. */
static long lock_under_the_limit(void) {
    enum { NOBODY = 65534 };
    if (setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){given->size, given->size}) != 0)
        scenario_skip("RLIMIT_MEMLOCK is too low");
    if (geteuid() == 0 && setuid(NOBODY) != 0) scenario_skip("cannot give up the right to lock");
    long quarrys = (long)stats().mapped;
    REQUIRE(mlockall(MCL_FUTURE) == 0);
    return quarrys;
}

/* Only what is mapped from here on counts, so the size of libc does not. */
static void most_of_a_small_memlock_limit_is_usable(void) {
    size_t taken = 0;
    long before = lock_under_the_limit();
    void **chain = NULL;
    for (void **block; (block = malloc(given->count)); chain = block, taken += given->count) {
        *(void **)served(block) = chain;
        if (taken > 2 * given->size + before) scenario_skip("this host ignores RLIMIT_MEMLOCK");
    }
    munlockall();
    REQUIRE_AT_LEAST(taken + 2 * MIB, given->size);
}

static void locking_everything_adds_little(void) {
    exercise_heap();
    malloc_trim(0);
    baseline = process_resident_bytes();
    if (mlockall(MCL_CURRENT | MCL_FUTURE) != 0) scenario_skip("this host refuses mlockall");
    batch_fill(batch_of(100), SLOT_SIZE);
    REQUIRE_AT_MOST(growth(), 2 * MIB);
}

static const scenario scenarios[] = {
    SCENARIO(stacks_cost_the_pages_in_use, .size = 128 * KIB, .count = 900),
    SCENARIO(stacks_cost_the_pages_in_use, .size = 640 * KIB, .count = 700),
    SCENARIO(stacks_cost_the_pages_in_use, .size = 6 * MIB, .count = 300),
    SCENARIO(a_sparse_array_costs_the_pages_in_use, .size = 18 * MIB, .count = 9),
    SCENARIO(a_sparse_array_costs_the_pages_in_use, .size = 700 * MIB, .count = 1000),
    SCENARIO(roomy_buffers_in_a_loop_stay_empty, .size = 16 * MIB, .count = 0),
    SCENARIO(roomy_buffers_in_a_loop_stay_empty, .size = 16 * MIB, .count = 1),
    SCENARIO(roomy_buffers_in_a_loop_stay_empty, .size = 16 * MIB, .count = 8),
    SCENARIO(freeing_locked_memory_faults_nothing_in, .size = 200 * KIB, .count = 16),
    SCENARIO(freeing_locked_memory_faults_nothing_in, .size = 550 * KIB, .count = 200),
    SCENARIO(most_of_a_small_memlock_limit_is_usable, .size = 5 * MIB, .count = 160),
    SCENARIO(most_of_a_small_memlock_limit_is_usable, .size = 5 * MIB, .count = 6000),
    SCENARIO(locking_everything_adds_little),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
