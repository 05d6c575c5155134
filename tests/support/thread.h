/* Threads with small stacks, so that thousands fit, and whose failures end the test. */
#ifndef QUARRY_SUPPORT_THREAD_H
#define QUARRY_SUPPORT_THREAD_H

#include <pthread.h>
#include <semaphore.h>
#include <stddef.h>

pthread_t thread_start(void *(*body)(void *), void *argument);
void *thread_join(pthread_t thread);

/* Starts a thread and waits for its result. */
void *thread_run(void *(*body)(void *), void *argument);

/* Runs `count` threads at once and waits for all. Each gets its index, cast to a pointer. */
void thread_run_many(void *(*body)(void *), size_t count);

/* A thread that sleeps except while it runs a job. It has not allocated before its first job. */
typedef struct {
    pthread_t thread;
    sem_t wanted, done;
    void (*job)(void);
} worker;

void worker_start(worker *self);

/* Has the worker run the job, and waits until it has. */
void worker_do(worker *self, void (*job)(void));

/* Lets the thread exit, and waits until it has. */
void worker_stop(worker *self);

#endif
