/* The shared libraries have a copy of libgcc's unwinder to themselves. The static ones use the
 * program's, and load it if the program has none. */
#include "trace/unwinder.h"

#include "os/clock.h"
#include "os/kernel.h"
#include "os/lock.h"
#include "os/memory.h"
#include "text/misuse.h"
#include "text/text.h"

#include <dlfcn.h>
#include <errno.h>
#include <setjmp.h>
#include <unistd.h>

/* These are from <unwind.h>, which musl's tool chains may lack. */
typedef int frame_visitor(void *frame, void *context);
typedef int backtrace_function(frame_visitor *visit, void *context);
typedef uintptr_t address_function(void *frame);
typedef const void *table_function(const void *address, void *bases[3]);
enum { UNWIND_GO_ON = 0, UNWIND_STOP = 5 };

__attribute__((weak)) backtrace_function _Unwind_Backtrace;
__attribute__((weak)) address_function _Unwind_GetIP, _Unwind_GetCFA;
__attribute__((weak)) table_function _Unwind_Find_FDE;

/* The shared libraries are linked with --wrap, which puts the second in front of the first. */
__attribute__((weak)) table_function __real__Unwind_Find_FDE;
table_function __wrap__Unwind_Find_FDE;

enum {
    TABLE_CODE_REACH = 12 * KIB, /* libgcc's code for its tables lies this close to Find_FDE */
    FRAME_CODE_REACH = 16 * KIB, /* and its code for frames this close to Backtrace */
    FORK_PATIENCE_MS = 200,      /* for an unwinding that may be waiting for the forking thread */
    SWITCH_FRAME_MAX = 512,      /* bytes in the frame of a function that switches stacks */
};

/* The release of `backtrace` publishes the others. */
static struct {
    backtrace_function *_Atomic backtrace;
    address_function *_Atomic address_of;
    address_function *_Atomic stack_pointer_of;
    table_function *_Atomic find_table;
} libgcc;

static _Atomic size_t threads_unwinding, threads_forking;
static _Thread_local jmp_buf *volatile end_of_walk;
static _Thread_local bool is_unwinding;
static _Thread_local volatile bool is_saving_errno; /* even finding errno calls libc */

/* The library is one translation unit, so all of its usual code lies between these. */
__asm__(".pushsection .text\n"
        ".set own_code_start, .text\n"
        ".subsection 1\n"
        "own_code_end:\n"
        ".popsection");
INTERNAL const char own_code_start[], own_code_end[];

static bool adopt_unwinder(backtrace_function *backtrace, address_function *address_of,
                           address_function *stack_pointer_of, table_function *find_table) {
    if (!backtrace || !address_of || !stack_pointer_of || !find_table) return false;
    relaxed_store(&libgcc.stack_pointer_of, stack_pointer_of);
    relaxed_store(&libgcc.address_of, address_of);
    relaxed_store(&libgcc.find_table, find_table);
    atomic_store_explicit(&libgcc.backtrace, backtrace, memory_order_release);
    return true;
}

bool unwinder_start_if_linked(void) {
    return relaxed_load(&libgcc.backtrace) ||
           adopt_unwinder(_Unwind_Backtrace, _Unwind_GetIP, _Unwind_GetCFA,
                          __real__Unwind_Find_FDE ? __real__Unwind_Find_FDE : _Unwind_Find_FDE);
}

static bool find_unwinder(void) {
    if (unwinder_start_if_linked()) return true;
    if (!environ) return false; /* dlopen would start libc too early */

    /* Naming dlopen would draw a warning from static links. */
    void *(*open_library)(const char *, int) = dlsym(RTLD_DEFAULT, "dlopen");
    void *library = open_library ? open_library("libgcc_s.so.1", RTLD_NOW) : NULL;
    return library &&
           adopt_unwinder(dlsym(library, "_Unwind_Backtrace"), dlsym(library, "_Unwind_GetIP"),
                          dlsym(library, "_Unwind_GetCFA"), dlsym(library, "_Unwind_Find_FDE"));
}

void unwinder_start(void) {
    if (!find_unwinder())
        text_warn("this program has no unwinder (libgcc), so call stacks will have one frame");
}

typedef struct stack_walk {
    call_stack *stack;
    size_t most;
    uintptr_t first; /* the frame to start at, or zero for the first outside Quarry */
    uintptr_t page;  /* the page of the stack that was last found readable */
} stack_walk;

static bool is_readable(const char *address) {
    if (CHECKED) checker_pause();
    long result = kernel_compare_word(align_down(address, sizeof(uint32_t)), 0);
    if (CHECKED) checker_resume();
    return result != -EFAULT;
}

/* The table of a function that has switched stacks by hand puts its return address above the top
 * of the new stack, where there may be nothing to read. */
static bool is_at_end_of_stack(stack_walk *walk, void *frame) {
    uintptr_t reach = relaxed_load(&libgcc.stack_pointer_of)(frame) + SWITCH_FRAME_MAX;
    uintptr_t page = reach & -(uintptr_t)SMALLEST_PAGE;
    if (page == walk->page) return false;
    walk->page = page;
    return !is_readable((const char *)page);
}

static bool is_first_frame(const stack_walk *walk, uintptr_t address) {
    if (walk->first) return address == walk->first;
    return address <= (uintptr_t)own_code_start || address > (uintptr_t)own_code_end;
}

static int add_frame(void *frame, void *context) {
    stack_walk *walk = context;
    call_stack *stack = walk->stack;
    uintptr_t address = relaxed_load(&libgcc.address_of)(frame);
    if (address && (stack->depth > 0 || is_first_frame(walk, address)))
        stack->frames[stack->depth++] = address;
    bool is_last = !address || stack->depth == walk->most || is_at_end_of_stack(walk, frame);
    return is_last ? UNWIND_STOP : UNWIND_GO_ON;
}

static bool is_near(const void *address, uintptr_t function, size_t reach) {
    return (uintptr_t)address - function + reach <= 2 * reach;
}

/* libgcc allocates, with its lock held, to sort the tables that a static program or a JIT has
 * registered. And it aborts if there is no table for the first frame, as in a static program
 * before its constructors and after its destructors. */
static bool is_safe_to_unwind(const void *caller) {
    table_function *find_table = relaxed_load(&libgcc.find_table);
    void *bases[3];
    return !is_near(caller, (uintptr_t)find_table, TABLE_CODE_REACH) &&
           find_table(__builtin_return_address(0), bases);
}

static NOINLINE void walk_until_fault(backtrace_function *backtrace, stack_walk *walk) {
    jmp_buf end;
    if (_setjmp(end) == 0) {
        end_of_walk = &end;
        backtrace(add_frame, walk);
    }
    end_of_walk = NULL;
}

static void walk_stack(stack_walk walk, const void *caller) {
    backtrace_function *backtrace = atomic_load_explicit(&libgcc.backtrace, memory_order_acquire);
    atomic_fetch_add(&threads_unwinding, 1);
    bool may_harm_child = atomic_load(&threads_forking) && !walk.first; /* a crash comes first */
    if (backtrace && !is_unwinding && !may_harm_child) {
        is_unwinding = true;
        if (is_safe_to_unwind(caller)) walk_until_fault(backtrace, &walk);
        is_unwinding = false;
    }
    atomic_fetch_sub(&threads_unwinding, 1);
}

static void walk_stack_keeping_errno(stack_walk walk, const void *caller) {
    is_saving_errno = true;
    int *volatile error = &errno;
    is_saving_errno = false;
    int saved = *error;
    const char *call = current_call;
    walk_stack(walk, caller);
    current_call = call;
    *error = saved;
}

bool unwinder_capture(call_stack *stack, size_t most, const void *caller) {
    bool may_try = !locks_held && !is_saving_errno;
    stack->depth = 0;
    if (may_try) walk_stack_keeping_errno((stack_walk){stack, most, 0, 0}, caller);
    if (stack->depth == 0) stack->frames[stack->depth++] = (uintptr_t)caller;
    return may_try;
}

void unwinder_capture_interrupted(call_stack *stack, const void *instruction) {
    stack->depth = 0;
    walk_stack((stack_walk){stack, STACK_DEPTH_MAX, (uintptr_t)instruction, 0}, instruction);
    stack->depth = max_size(stack->depth, 1);
    stack->frames[0] = (uintptr_t)instruction + 1;
}

bool unwinder_is_running(void) {
    return is_unwinding || is_saving_errno;
}

bool unwinder_has_faulted_at(const void *instruction) {
    return end_of_walk &&
           is_near(instruction, (uintptr_t)relaxed_load(&libgcc.backtrace), FRAME_CODE_REACH);
}

void unwinder_give_up(void) {
    _longjmp(*end_of_walk, 1);
}

/* Where a return address has no table, libgcc reads the code there to see if it returns from a
 * signal. A stale word at the end of a coroutine's stack may point at nothing, so look first. */
const void *__wrap__Unwind_Find_FDE(const void *address, void *bases[3]) {
    enum { CODE_READ = 9 }; /* bytes after `address` */
    const void *table = __real__Unwind_Find_FDE(address, bases);
    if (table || !end_of_walk) return table;
    if (!is_readable(address) || !is_readable((const char *)address + CODE_READ))
        unwinder_give_up();
    return NULL;
}

void unwinder_before_fork(void) {
    atomic_fetch_add(&threads_forking, 1);
    for (int waited = 0; atomic_load(&threads_unwinding) && waited < FORK_PATIENCE_MS; waited++)
        clock_sleep(1);
}

void unwinder_after_fork(bool in_child) {
    if (in_child) {
        atomic_store(&threads_unwinding, 0);
        atomic_store(&threads_forking, 0);
    } else {
        atomic_fetch_sub(&threads_forking, 1);
    }
}
