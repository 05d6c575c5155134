#include "trace/segv.h"

#include "os/clock.h"
#include "os/host.h"
#include "os/kernel.h"
#include "trace/unwinder.h"

#include <signal.h>
#include <string.h>
#include <ucontext.h>

enum {
    SEGV_HANDLERS = 8,       /* a process with several runtimes in it has three or four actions */
    SIGNAL_FRAME_GAP = 1024, /* the kernel puts a handler's two arguments closer than this */
    CHANGE_WAIT_MS = 100,    /* for a thread that is changing the action; it may be stopped */
};

typedef void signal_handler(int number, siginfo_t *info, void *context);

/* Entry i is what handler i stands for. It is written once, before that handler is installed. */
static struct sigaction segv_actions[SEGV_HANDLERS] SPARSE;
static segv_filter *_Atomic segv_first;

static _Atomic bool segv_is_changing; /* whoever sets this may use the count and add an action */
static size_t segv_action_count;

/* How often a handler was installed over an action that it did not stand for. */
static _Atomic unsigned segv_mistakes;
static _Thread_local unsigned segv_mistakes_seen;

/* ---- What the processor says of a fault ---- */

#if defined(__x86_64__)

INLINE bad_access describe_access(const siginfo_t *info, const mcontext_t *machine) {
    enum { ERROR_WAS_WRITE = 2 };
    return (bad_access){info->si_addr, (void *)machine->gregs[REG_RIP],
                        machine->gregs[REG_ERR] & ERROR_WAS_WRITE ? ACCESS_WRITE : ACCESS_READ};
}

/* The stack is aligned as after a call. */
INLINE void resume_in(mcontext_t *machine, void (*function)(void)) {
    machine->gregs[REG_RIP] = (greg_t)function;
    machine->gregs[REG_RSP] = (machine->gregs[REG_RSP] & -16) - 8;
}

#else

/* The registers are followed by a list of records. An emulator may leave out the syndrome's. */
INLINE bad_access describe_access(const siginfo_t *info, const mcontext_t *machine) {
    enum { SYNDROME_MAGIC = 0x45535201, SYNDROME_WAS_WRITE = 1 << 6 };
    const struct {
        uint32_t magic, size;
        uint64_t syndrome;
    } *record = (const void *)machine->__reserved;
    while (record->size && record->magic != SYNDROME_MAGIC)
        record = (const void *)((const char *)record + record->size);
    bad_access access = {info->si_addr, (void *)machine->pc, ACCESS_UNKNOWN};
    if (record->size)
        access.kind = record->syndrome & SYNDROME_WAS_WRITE ? ACCESS_WRITE : ACCESS_READ;
    return access;
}

INLINE void resume_in(mcontext_t *machine, void (*function)(void)) {
    machine->pc = (uintptr_t)function;
}

#endif

/* ---- Dying ---- */

INLINE void restore_default_action(void) {
    static const uint64_t all_zero[4]; /* the kernel's own struct sigaction */
    kernel_call(SYS_rt_sigaction, SIGSEGV, (long)all_zero, 0, KERNEL_SIGSET_SIZE, 0);
}

/* An instruction that faulted runs again when the handler returns, so a core shows the fault
 * itself. A signal that was sent has to be sent again. */
static NOINLINE void take_default_action(bool will_fault_again) {
    restore_default_action();
    if (will_fault_again) return;
    kernel_call(SYS_tgkill, kernel_call(SYS_getpid, 0, 0, 0, 0, 0), host_thread_id(), SIGSEGV, 0,
                0);
}

void segv_die_at(char *inaccessible) {
    restore_default_action();
    *(volatile char *)inaccessible = 0;
    __builtin_trap();
}

/* ---- The handlers ---- */

/* A program that got a handler from `signal` calls or restores it as one with a single argument,
 * and then the other two may be anything. The futex call compares si_signo without a fault. */
INLINE bool are_from_kernel(const siginfo_t *info, const void *context) {
    return (uintptr_t)info - (uintptr_t)context + SIGNAL_FRAME_GAP < 2UL * SIGNAL_FRAME_GAP &&
           kernel_compare_word(info, SIGSEGV) >= 0;
}

/* A program that installs its handler again when it finds ours in force may chain to the very one
 * that called it. The kernel clears uc_link for each signal and never reads it, so it can hold a
 * bit for each handler passed. Unlike a variable, it is not left stale by a longjmp. */
INLINE bool has_come_round(ucontext_t *context, size_t index) {
    uintptr_t passed = (uintptr_t)context->uc_link;
    context->uc_link = (ucontext_t *)(passed | (uintptr_t)1 << index);
    return passed >> index & 1;
}

static void install_again(size_t index);

static NOINLINE bool rescue_unwinder(const bad_access *access, ucontext_t *context, size_t index) {
    if (!unwinder_has_faulted_at(access->instruction)) return false;
    if (segv_actions[index].sa_flags & SA_RESETHAND) install_again(index);
    resume_in(&context->uc_mcontext, unwinder_give_up);
    return true;
}

/* If so, the instruction runs again, and its next fault finds the right handler. */
static NOINLINE bool may_be_wrong_handler(void) {
    for (int waited = 0; atomic_load(&segv_is_changing) && waited < CHANGE_WAIT_MS; waited++)
        clock_sleep(1);
    unsigned seen = segv_mistakes_seen;
    segv_mistakes_seen = atomic_load(&segv_mistakes);
    return segv_mistakes_seen != seen;
}

static NOINLINE void handle_segv(int number, siginfo_t *info, void *context, size_t index) {
    const struct sigaction *next = &segv_actions[index];
    bool is_known = are_from_kernel(info, context);
    bool is_fatal = is_known && has_come_round(context, index);
    if (is_known && info->si_code > 0) {
        bad_access access = describe_access(info, &((ucontext_t *)context)->uc_mcontext);
        if (rescue_unwinder(&access, context, index)) return;
        is_fatal |= info->si_code == SEGV_ACCERR && relaxed_load(&segv_first)(&access);
        if (!is_fatal && !(next->sa_flags & SA_RESETHAND) && may_be_wrong_handler()) return;
    }
    if (next->sa_handler == SIG_IGN && is_known && info->si_code <= 0) return; /* sent by kill */
    /* A report to a broken pipe leaves SIGPIPE pending. No mask holds back the fault itself. */
    if (is_fatal && info->si_code == SEGV_ACCERR)
        memset(&((ucontext_t *)context)->uc_sigmask, 0xFF, KERNEL_SIGSET_SIZE);
    if (is_fatal || next->sa_handler == SIG_DFL || next->sa_handler == SIG_IGN)
        take_default_action(is_known && info->si_code > 0 && info->si_code != SI_KERNEL);
    else if (next->sa_flags & SA_SIGINFO)
        next->sa_sigaction(number, info, context);
    else
        next->sa_handler(number);
}

#define SEGV_HANDLER(index)                                                        \
    static void segv_handler_##index(int number, siginfo_t *info, void *context) { \
        handle_segv(number, info, context, index);                                 \
    }

/* clang-format off */
SEGV_HANDLER(0) SEGV_HANDLER(1) SEGV_HANDLER(2) SEGV_HANDLER(3)
SEGV_HANDLER(4) SEGV_HANDLER(5) SEGV_HANDLER(6) SEGV_HANDLER(7)

static signal_handler *const segv_handlers[SEGV_HANDLERS] = {
    segv_handler_0, segv_handler_1, segv_handler_2, segv_handler_3,
    segv_handler_4, segv_handler_5, segv_handler_6, segv_handler_7};
/* clang-format on */

/* ---- Installing them ---- */

/* Which of ours the action calls, or SEGV_HANDLERS. */
static size_t handler_called_by(const struct sigaction *action) {
    size_t index = 0;
    while (index < SEGV_HANDLERS && action->sa_sigaction != segv_handlers[index]) index++;
    return index;
}

static bool is_same_action(const struct sigaction *a, const struct sigaction *b) {
    return a->sa_handler == b->sa_handler && a->sa_flags == b->sa_flags &&
           memcmp(&a->sa_mask, &b->sa_mask, KERNEL_SIGSET_SIZE) == 0;
}

/* Which of ours stands for the action, or SEGV_HANDLERS if all stand for others. */
static size_t handler_standing_for(const struct sigaction *action) {
    size_t index = 0;
    while (index < segv_action_count && !is_same_action(action, &segv_actions[index])) index++;
    if (index == segv_action_count && index < SEGV_HANDLERS)
        segv_actions[segv_action_count++] = *action;
    return index;
}

static struct sigaction action_of_handler(size_t index) {
    struct sigaction ours = segv_actions[index];
    ours.sa_sigaction = segv_handlers[index];
    ours.sa_flags |= SA_SIGINFO;
    return ours;
}

static NOINLINE void install_again(size_t index) {
    struct sigaction ours = action_of_handler(index);
    sigaction(SIGSEGV, &ours, NULL);
}

/* Another thread may install an action at any moment. That one is put back behind a handler too, so
 * that a fault never finds a bare action that is out of date. */
static void replace_action(const struct sigaction *current, size_t index) {
    struct sigaction ours = action_of_handler(index), displaced;
    if (sigaction(SIGSEGV, &ours, &displaced) != 0 || is_same_action(&displaced, current)) return;
    atomic_fetch_add(&segv_mistakes, 1);
    for (size_t mistaken = index; handler_called_by(&displaced) != mistaken; mistaken = index) {
        index = handler_called_by(&displaced);
        if (index == SEGV_HANDLERS) index = handler_standing_for(&displaced);
        ours = index < SEGV_HANDLERS ? action_of_handler(index) : displaced;
        if (sigaction(SIGSEGV, &ours, &displaced) != 0 || index == SEGV_HANDLERS) return;
        if (handler_called_by(&displaced) == mistaken) return;
    }
}

void segv_watch(segv_filter *filter) {
    struct sigaction current;
    if (sigaction(SIGSEGV, NULL, &current) != 0) return;
    size_t index = handler_called_by(&current);
    bool is_in_force = index < SEGV_HANDLERS && current.sa_flags & SA_SIGINFO;
    if (is_in_force || atomic_exchange(&segv_is_changing, true)) return;

    relaxed_store(&segv_first, filter);
    if (index == SEGV_HANDLERS) index = handler_standing_for(&current);
    if (index < SEGV_HANDLERS) replace_action(&current, index);
    atomic_store(&segv_is_changing, false);
}

void segv_stop_watching(void) {
    struct sigaction current;
    if (!relaxed_load(&segv_first) || sigaction(SIGSEGV, NULL, &current) != 0) return;
    size_t index = handler_called_by(&current);
    if (index < SEGV_HANDLERS) sigaction(SIGSEGV, &segv_actions[index], NULL);
}

void segv_restart_in_child(void) {
    atomic_store(&segv_is_changing, false);
}

/* ---- Letting the signal in ---- */

bool segv_set_blocked(bool blocked) {
    uint64_t segv = 1 << (SIGSEGV - 1), before = 0;
    kernel_call(SYS_rt_sigprocmask, blocked ? SIG_BLOCK : SIG_UNBLOCK, (long)&segv, (long)&before,
                KERNEL_SIGSET_SIZE, 0);
    return before & segv;
}

void segv_allow_on_this_stack(void) {
    kernel_call(SYS_sigaltstack, (long)&(stack_t){.ss_flags = SS_DISABLE}, 0, 0, 0, 0);
    segv_set_blocked(false);
}
