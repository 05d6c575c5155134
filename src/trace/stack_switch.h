/* Running a function on another stack, for work that the thread's own may be too small for. */
#pragma once

/* `top` is 16-aligned. An unwinder finds its way back to the first stack. Signals must be blocked:
 * the kernel would take an alternate stack that the thread has left to be free. */
void call_on_stack(void *argument, void (*work)(void *argument), char *top);
