/* A thread's life with the allocator: getting a cache, keeping it in order, and giving it up. */
#pragma once

#include "tcache/cache.h"

void threads_start(void);

/* Stops asking to hear of thread exits, for a library that is being unloaded. */
void threads_stop(void);

/* Begins a slow path. Returns the thread's cache, new if need be, or NULL if it can have none. */
cache *thread_enter(void);

/* The same for `free`, which does not create a cache for a thread's first few blocks. */
cache *thread_enter_to_free(void);

/* Empties this thread's cache now, and every other at its next slow path. Each then reads the
 * settings again. */
void threads_shed(void);

/* Empties this thread's cache. */
void thread_shed(void);

/* Says that this is the main thread. */
void thread_note_main(void);

/* Whether the main thread has called pthread_exit, and every thread with a cache has ended. */
bool threads_are_all_gone(void);

/* In a forked child, where the other threads are gone. */
void threads_forget_others(void);
