#include "sanitizer.h"

#include "base/base.h"

#include <limits.h>
#include <pthread.h>

/* The runtime exports these, but installs no header for them. Its interface for a Java heap is the
 * only one that forgets a range's past. */
void __tsan_java_init(uintptr_t heap, size_t size);
void __tsan_java_alloc(void *block, size_t size);
void __tsan_java_free(void *block, size_t size);
void __tsan_write_range_pc(void *start, size_t size, void *pc);
void __tsan_func_entry(void *caller);
void __tsan_func_exit(void);
void __tsan_ignore_thread_begin(void);
void __tsan_ignore_thread_end(void);

enum { CELL = 8 }; /* bytes that share one record in the sanitizer */

/* So much of a block counts as written. More would cost shadow memory for pages that the program
 * may never touch. The sanitizer's own malloc stops here too, and its free after 1 KiB. */
#define WRITTEN_MAX (64 * KIB)

/* See describe_blocks_at. A search of so many bytes delays a report by a few seconds. */
#define DESCRIBED_MAX (4096 * MIB)

/* ---- Threads ----
 *
 * The sanitizer drops a thread's state in the last round of key destructors. Its key is older than
 * ours, so ours comes just after it in each round, and the program's come later still. */

static _Thread_local enum { THREAD_NEW, THREAD_KNOWN, THREAD_DISOWNED } thread_state;
static _Thread_local unsigned destructor_rounds;
static pthread_key_t end_key;
static _Atomic bool have_end_key;

static void count_destructor_round(void *value) {
    if (++destructor_rounds == PTHREAD_DESTRUCTOR_ITERATIONS)
        sanitizer_disown_thread();
    else
        pthread_setspecific(end_key, value);
}

/* The main thread keeps its state even after pthread_exit. */
__attribute__((constructor(101))) static void watch_for_ends(void) {
    thread_state = THREAD_KNOWN;
    if (pthread_key_create(&end_key, count_destructor_round) == 0) have_end_key = true;
}

void sanitizer_disown_thread(void) {
    thread_state = THREAD_DISOWNED;
}

bool sanitizer_knows_thread(void) {
    return thread_state != THREAD_DISOWNED;
}

static bool thread_can_report(void) {
    if (unlikely(thread_state == THREAD_NEW) && have_end_key) {
        thread_state = THREAD_KNOWN;
        pthread_setspecific(end_key, &end_key);
    }
    return sanitizer_knows_thread();
}

void sanitizer_enter(void *caller) {
    if (thread_can_report()) __tsan_func_entry(caller);
}

void sanitizer_leave(void) {
    if (thread_can_report()) __tsan_func_exit();
}

void sanitizer_begin_ignoring(void) {
    if (thread_can_report()) __tsan_ignore_thread_begin();
}

void sanitizer_end_ignoring(void) {
    if (thread_can_report()) __tsan_ignore_thread_end();
}

/* ---- Blocks ---- */

__attribute__((noinline)) void *sanitizer_here(void) {
    return __builtin_return_address(0);
}

#if !defined(__clang__) && __GNUC__ < 12

/* This runtime must be given "the Java heap" exactly once, and never says where a block is from. */
static void describe_blocks_at(uintptr_t start, uintptr_t end) {
    static _Atomic bool is_declared;
    (void)start, (void)end;
    if (!is_declared && !atomic_exchange(&is_declared, true))
        __tsan_java_init(CELL, (size_t)1 << 62);
}

/* Before there are threads, and before any private heap. */
__attribute__((constructor(101))) static void declare_heap(void) {
    describe_blocks_at(0, 0);
}

#else

/* A report says where a block was allocated only if it lies in "the Java heap". For any address in
 * there, the sanitizer searches downwards for a block, cell by cell. So the range is kept tight.
 * Threads may race to widen it, and the next block puts right what one of them undid. */
static void describe_blocks_at(uintptr_t start, uintptr_t end) {
    static _Atomic uintptr_t lowest = UINTPTR_MAX, highest;
    uintptr_t low = relaxed_load(&lowest), high = relaxed_load(&highest);
    if (start >= low && end <= high) return;
    low = min_size(low, start);
    high = max_size(high, end);
    if (high - low > DESCRIBED_MAX) return;
    relaxed_store(&lowest, low);
    relaxed_store(&highest, high);
    __tsan_java_init(low, high - low);
}

#endif

static size_t in_whole_cells(size_t size) {
    return round_up(max_size(size, 1), CELL);
}

void sanitizer_write(void *block, size_t size, call c) {
    if (!thread_can_report()) return;
    __tsan_func_entry(c.caller);
    __tsan_write_range_pc(block, min_size(size, WRITTEN_MAX), c.function);
    __tsan_func_exit();
}

void sanitizer_add_block(void *block, size_t size, call c) {
    if (!thread_can_report()) return;
    describe_blocks_at((uintptr_t)block, (uintptr_t)block + in_whole_cells(size));
    __tsan_func_entry(c.caller);
    __tsan_func_entry(c.function);
    __tsan_java_alloc(block, in_whole_cells(size));
    __tsan_func_exit();
    __tsan_func_exit();
    sanitizer_write(block, size, c);
}

void sanitizer_remove_block(void *block, size_t size, call c) {
    if (!thread_can_report()) return;
    sanitizer_write(block, size, c);
    __tsan_java_free(block, in_whole_cells(size));
}

/* The first call forgets accesses, and the second forgets mutexes and atomics. */
void sanitizer_renew(void *block, size_t size, call c) {
    if (!thread_can_report()) return;
    __tsan_java_alloc(block, in_whole_cells(size));
    __tsan_java_free(block, in_whole_cells(size));
    sanitizer_write(block, size, c);
}
