#include "support/thread.h"

#include "support/require.h"

enum { STACK_BYTES = 256 * 1024, MOST_AT_ONCE = 256 };

pthread_t thread_start(void *(*body)(void *), void *argument) {
    pthread_attr_t attributes;
    pthread_t thread;
    REQUIRE_EQUAL(pthread_attr_init(&attributes), 0);
    REQUIRE_EQUAL(pthread_attr_setstacksize(&attributes, STACK_BYTES), 0);
    REQUIRE_EQUAL(pthread_create(&thread, &attributes, body, argument), 0);
    pthread_attr_destroy(&attributes);
    return thread;
}

void *thread_join(pthread_t thread) {
    void *result;
    REQUIRE_EQUAL(pthread_join(thread, &result), 0);
    return result;
}

void *thread_run(void *(*body)(void *), void *argument) {
    return thread_join(thread_start(body, argument));
}

void thread_run_many(void *(*body)(void *), size_t count) {
    pthread_t threads[MOST_AT_ONCE];
    REQUIRE(count <= MOST_AT_ONCE);
    for (size_t i = 0; i < count; i++) threads[i] = thread_start(body, (void *)i);
    for (size_t i = 0; i < count; i++) thread_join(threads[i]);
}

static void wait_for(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0) continue;
}

static void *run_jobs(void *argument) {
    worker *self = argument;
    for (;;) {
        sem_post(&self->done);
        wait_for(&self->wanted);
        if (!self->job) return NULL;
        self->job();
    }
}

void worker_start(worker *self) {
    sem_init(&self->wanted, 0, 0);
    sem_init(&self->done, 0, 0);
    self->thread = thread_start(run_jobs, self);
    wait_for(&self->done);
}

void worker_do(worker *self, void (*job)(void)) {
    self->job = job;
    sem_post(&self->wanted);
    wait_for(&self->done);
}

void worker_stop(worker *self) {
    self->job = NULL;
    sem_post(&self->wanted);
    thread_join(self->thread);
}
