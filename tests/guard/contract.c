/* A guarded block is like any other to a correct program. */
#include "harness.h"
#include "harness/filter.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { GUARDED_MAX = 256 * KIB };

static void every_size_and_alignment_is_usable(void) {
    random_source random = {1};
    for (int i = 0; i < 1000; i++) {
        size_t size = random_size(&random, 1, GUARDED_MAX + 1) - 1;
        size_t alignment = (size_t)8 << random_below(&random, 10);
        void *block = memalign(alignment, size);
        REQUIRE(is_guarded(block) && (uintptr_t)block % alignment == 0);
        REQUIRE_EQUAL(malloc_usable_size(block), size);
        memset(block, FILLER, size);
        errno = EDOM;
        free_aligned_sized(block, alignment, size);
        REQUIRE_EQUAL(errno, EDOM);
    }
}

static void what_does_not_fit_is_served_as_usual(void) {
    free(filled(GUARDED_MAX + 1));
    void *block = served(memalign(MIB, 100));
    REQUIRE_EQUAL((uintptr_t)block % MIB, 0);
    free(block);
}

static void calloc_clears_a_reused_cell(void) {
    enum { MORE_THAN_ALL_CELLS = 13000 };
    for (int i = 0; i < MORE_THAN_ALL_CELLS; i++) {
        char *block = calloc(1, given->size);
        REQUIRE(is_guarded(block) && holds_only(block, 0, given->size));
        free(memset(block, FILLER, given->size));
    }
}

static void realloc_keeps_every_byte(void) {
    random_source random = {2};
    char *block = filled(1);
    for (size_t i = 0, usable = 1; i < 1000; i++) {
        size_t size = random_size(&random, 1, 2 * GUARDED_MAX);
        block = served(realloc(block, size));
        REQUIRE(holds_only(block, FILLER, size < usable ? size : usable));
        memset(block, FILLER, usable = malloc_usable_size(block));
    }
    free(block);
}

static void a_failed_realloc_leaves_the_block(void) {
    char *block = memset(guarded(100), FILLER, 100);
    REQUIRE(realloc(block, GIB * GIB) == NULL && errno == ENOMEM && holds_only(block, FILLER, 100));
}

static void a_block_may_shrink_while_protected(void) {
    void *block = valloc(2 * page_size());
    REQUIRE(is_guarded(block) && mprotect(block, page_size(), PROT_NONE) == 0);
    REQUIRE(realloc(block, page_size()) == block);
    free(block);
}

static void a_block_may_be_freed_while_protected(void) {
    for (int i = 0; i < 20; i++) {
        void *block = valloc(100);
        REQUIRE(is_guarded(block) && mprotect(block, page_size(), PROT_NONE) == 0);
        free(block);
    }
}

/* ---- Accounts ---- */

static void statistics_count_the_block(void) {
    quarry_stats before = stats();
    char *block = guarded(1001);
    quarry_stats s = stats();
    REQUIRE_EQUAL(s.live - before.live, 1001);
    REQUIRE_EQUAL(s.mapped - before.mapped, page_size());
    REQUIRE_EQUAL(s.mapped, s.live + s.cached + s.free_resident + s.released + s.overhead);
    free(block);
    REQUIRE_EQUAL(stats().live, before.live);
    REQUIRE_EQUAL(stats().mapped, before.mapped);
}

static const char *report(quarry_report kind) {
    static char text[64 * KIB];
    int file = memfd_create("report", 0);
    REQUIRE_EQUAL(quarry_write_report(kind, file), 0);
    ssize_t length = pread(file, text, sizeof text - 1, 0);
    REQUIRE_AT_LEAST(length, 1);
    text[length] = '\0';
    close(file);
    return text;
}

static void reports_show_the_block_while_it_lives(void) {
    char *block = guarded(1001);
    REQUIRE(strstr(report(QUARRY_REPORT_LEAKS), "\n1001 bytes in 1 block from\n    guarded"));
    REQUIRE(text_matches(report(QUARRY_REPORT_PROFILE), "\n *1: +1001 \\[ *1: +1001 *\\]"));
    free(block);
    REQUIRE(!strstr(report(QUARRY_REPORT_LEAKS), "1001 bytes"));
    REQUIRE(text_matches(report(QUARRY_REPORT_PROFILE), "\n *0: +0 \\[ *1: +1001 *\\]"));
}

static void the_limit_counts_guarded_blocks(void) {
    char *first = guarded(GUARDED_MAX);
    size_t count = 1;
    while (malloc(GUARDED_MAX)) count++;
    REQUIRE_AT_MOST(count * GUARDED_MAX, option("limit"));
    free(first);
    free(guarded(GUARDED_MAX));
}

static void padding_leaves_most_of_the_limit(void) {
    guarded(32);
    for (size_t i = 0; i < 40000; i++) filled(32);
    filled(4 * MIB);
}

/* ---- Threads, forks and sandboxes ---- */

static void *_Atomic exchanged[64];
static atomic_bool must_stop;

static void trade_one_block(random_source *random) {
    void *block = filled(random_size(random, 1, 20000));
    block = atomic_exchange(&exchanged[random_below(random, COUNT_OF(exchanged))], block);
    REQUIRE(!block || holds_only(block, FILLER, 1));
    free(block);
}

static void *trade_blocks(void *seed) {
    random_source random = {(uintptr_t)seed};
    while (!must_stop) trade_one_block(&random);
    return NULL;
}

static void trade_in_child(void) {
    random_source random = {3};
    for (int i = 0; i < 100; i++) trade_one_block(&random);
    free(guarded(40));
}

static void threads_trade_blocks_across_forks(void) {
    pthread_t threads[3];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        threads[i] = thread_start(trade_blocks, (void *)i);
    for (int i = 0; i < 20; i++) require_in_forked_child(trade_in_child);
    must_stop = true;
    for (size_t i = 0; i < COUNT_OF(threads); i++) thread_join(threads[i]);
}

static char *doomed_block;

/* NOLINTBEGIN(bugprone-signal-handler) */
static void use_heap_in_handler(int number) {
    (void)number;
    free(doomed_block);
    doomed_block = NULL;
    free(served(malloc(3)));
}
/* NOLINTEND(bugprone-signal-handler) */

/* The filter raises SIGSYS in place of madvise, which a trim calls with its locks held. */
static void a_call_that_may_take_no_lock_frees_the_block(void) {
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_madvise, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    char *block = doomed_block = guarded(3), *hole = filled(UNCACHED_CHUNK_SIZE);
    filled(UNCACHED_CHUNK_SIZE);
    signal(SIGSYS, use_heap_in_handler);
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules}))
        scenario_skip("no seccomp");
    free(hole);
    malloc_trim(0);
    REQUIRE(!is_readable(block));
}

/* The last two are for guard=on, and `count` says how many of them are allowed. */
static void only_the_listed_calls_are_made(void) {
    static const int calls[] = {SYS_brk,   SYS_mmap,  SYS_munmap,     SYS_mremap,       SYS_madvise,
                                SYS_futex, SYS_write, SYS_exit_group, SYS_rt_sigaction, SYS_gettid};
    filter_allow_only(calls, COUNT_OF(calls) - 2 + given->count);
    for (int i = 0; i < 100000; i++) free(filled(41));
    for (int i = 0; i < 1000; i++) free(served(valloc(41)));
    exercise_heap();
}

static void a_sandbox_outlasts_the_setting(void) {
    char *block = guarded(40);
    REQUIRE_EQUAL(quarry_set_option("guard", "off"), 0);
    filter_allow_only((const int[]){SYS_mmap, SYS_futex, SYS_pwrite64, SYS_exit_group}, 4);
    free(block);
    REQUIRE(!is_readable(block));
    _exit(0);
}

static void guard_a_block_and_exit(void) {
    char *block = guarded(40);
    free(block);
    REQUIRE(!is_readable(block));
    _exit(0);
}

/* The first three are for glibc's fork and waitpid, and pwrite64 is for is_readable. */
static void a_child_stays_within_the_sandbox(void) {
    static const int calls[] = {SYS_clone, SYS_set_robust_list, SYS_wait4,    SYS_mmap,
                                SYS_futex, SYS_write,           SYS_pwrite64, SYS_exit_group};
    free(guarded(40));
    filter_allow_only(calls, COUNT_OF(calls));
    require_in_forked_child(guard_a_block_and_exit);
    _exit(0);
}

static void sandboxed_blocks_are_reported(void) {
    read_byte(freed_block(40));
}

static void without_address_space_the_program_goes_on(void) {
    REQUIRE(!is_guarded(malloc(40)));
}

static void with_little_address_space_blocks_are_guarded(void) {
    REQUIRE(is_guarded(malloc(40)));
}

static bool warns_of_address_space(const scenario *played, const child_result *result) {
    (void)played;
    return result->status == 0 && child_is_one_line(result->err) &&
           strstr(result->err, "no guard pages");
}

static const scenario scenarios[] = {
    SCENARIO(every_size_and_alignment_is_usable, EVERY_BLOCK),
    SCENARIO(what_does_not_fit_is_served_as_usual, EVERY_BLOCK),
    SCENARIO(calloc_clears_a_reused_cell, .size = 100, EVERY_BLOCK),
    SCENARIO(calloc_clears_a_reused_cell, .size = 9000, OPTIONS("guard_interval=1,perturb=7")),
    SCENARIO(realloc_keeps_every_byte, EVERY_BLOCK),
    SCENARIO(realloc_keeps_every_byte, OPTIONS("guard_interval=3,sample_interval=1")),
    SCENARIO(a_failed_realloc_leaves_the_block, EVERY_BLOCK),
    SCENARIO(a_block_may_shrink_while_protected, EVERY_BLOCK),
    SCENARIO(a_block_may_be_freed_while_protected, EVERY_BLOCK),
    SCENARIO(statistics_count_the_block, EVERY_BLOCK),
    SCENARIO(reports_show_the_block_while_it_lives, OPTIONS("guard_interval=1,sample_interval=1")),
    SCENARIO(the_limit_counts_guarded_blocks, OPTIONS("guard_interval=1,limit=2M")),
    SCENARIO(padding_leaves_most_of_the_limit, OPTIONS("guard_interval=1,limit=16M")),
    SCENARIO(threads_trade_blocks_across_forks, EVERY_BLOCK),
    SCENARIO(a_call_that_may_take_no_lock_frees_the_block,
             OPTIONS("guard_interval=1,sample_interval=1")),
    SCENARIO(only_the_listed_calls_are_made),
    SCENARIO(only_the_listed_calls_are_made, .count = 2, OPTIONS("guard_interval=100")),
    SCENARIO(only_the_listed_calls_are_made, OPTIONS("guard=sandboxed,guard_interval=50")),
    SCENARIO(a_sandbox_outlasts_the_setting, OPTIONS("guard=sandboxed,guard_interval=1")),
    SCENARIO(a_child_stays_within_the_sandbox, OPTIONS("guard=sandboxed,guard_interval=1")),
    SCENARIO(sandboxed_blocks_are_reported, OPTIONS("guard=sandboxed,guard_interval=1"),
             DIES_SAYING("use after free.*read_byte.*\nallocated at.*\nfreed at.*free_block")),
    SCENARIO(with_little_address_space_blocks_are_guarded, EVERY_BLOCK,
             .setup.address_limit = 200 * MIB),
    SCENARIO(without_address_space_the_program_goes_on, EVERY_BLOCK,
             .setup.address_limit = 20 * MIB, .judge = warns_of_address_space),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
