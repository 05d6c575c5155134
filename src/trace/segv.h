/* Seeing SIGSEGV before the program's own handler does, without replacing sigaction.
 *
 * segv_watch puts a handler in front of whatever action is in force, with that action's mask and
 * flags. So the kernel treats SA_ONSTACK, SA_NODEFER and SA_RESETHAND as the program asked.
 *
 * Each action that is displaced gets a handler at an address of its own. A program that saved one
 * of them, and later calls or restores it, thus reaches the action that it stood for at the time:
 *
 *     kernel --> handler 1 --> the program's --> handler 0 --> SIG_DFL                           */
#pragma once

#include "base/base.h"

typedef enum access_kind { ACCESS_UNKNOWN, ACCESS_READ, ACCESS_WRITE } access_kind;

typedef struct bad_access {
    const char *address;
    const void *instruction;
    access_kind kind;
} bad_access;

/* Returns false to pass the fault on; or true to end the process, and then the address must stay
 * inaccessible. It may have very little stack. */
typedef bool segv_filter(const bad_access *access);

/* Makes sure that the filter comes first, at the cost of one system call if it does already. */
void segv_watch(segv_filter *filter);

/* Takes the handler away, if it is in force. */
void segv_stop_watching(void);

void segv_restart_in_child(void);

/* The handler also ends an unwinding that faults (trace/unwinder.h), if the signal can reach it.
 * This is for the calling thread, and returns whether it was blocked before. */
bool segv_set_blocked(bool blocked);

/* The same for a handler that has left its stack, which a second signal would overwrite. */
void segv_allow_on_this_stack(void);

/* Ends the process by touching an inaccessible address, which no handler or mask can prevent. */
_Noreturn void segv_die_at(char *inaccessible);
