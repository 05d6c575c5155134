/* A user's test, in plain malloc and free. Given an argument, it frees a block without waiting for
 * the thread that wrote to it. Both quarry::tsan and the instrumented core must reveal that. */
#include <pthread.h>
#include <quarry.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

static atomic_bool written;
static memory_order publishing = memory_order_release;

static void *write_to(void *block) {
    *(long *)block = 1;
    atomic_store_explicit(&written, true, publishing);
    return NULL;
}

int main(int argc, char **argv) {
    (void)argv;
    if (argc > 1) publishing = memory_order_relaxed;
    void *block = malloc(100);
    pthread_t writer;
    if (!quarry_owns(block) || pthread_create(&writer, NULL, write_to, block) != 0) abort();
    while (!atomic_load(&written)) sched_yield();
    free(block);
    return pthread_join(writer, NULL);
}
