/* Quarry lives with libraries that wrap libc, and with the loader's own use of malloc. */
#include "fixtures/plugin.h"
#include "harness/blackbox.h"
#include "harness/library.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/sendfile.h>

static void wrappers_may_allocate(void) {
    atomic_int *wrapped_calls = library_symbol(RTLD_DEFAULT, "wrapped_calls");
    int before = *wrapped_calls;
    batch list = batch_of(400);
    REQUIRE_AT_LEAST(*wrapped_calls, before + 1);
    REQUIRE_EQUAL(option("limit"), GIB);
    batch_fill(list, BIG_CHUNK_SIZE);
    thread_run_many(exercise_heap_in_thread, 8);
    batch_free_alternate(list);
    malloc_trim(0);
    batch_free(list);
}

/* Far more than the spare room in each thread's table of storage, which must then be regrown. */
enum { COPIES = 80, THREADS = 3 };

static void *(*storage_of[COPIES])(void);
static atomic_size_t copies_loaded;

/* The loader takes each new file for a new library. */
static void *load_copy_of_plugin(void) {
    char path[64];
    int original = open(PLUGIN, O_RDONLY), copy = memfd_create("plugin", 0);
    REQUIRE(sendfile(copy, original, NULL, GIB) > 0);
    close(original);
    snprintf(path, sizeof path, "/proc/self/fd/%d", copy);
    return library_open(path, RTLD_LOCAL);
}

static void *allocate_and_use_storage(void *unused) {
    for (size_t used = 0; used < COPIES;) {
        exercise_heap();
        while (used < copies_loaded) served(storage_of[used++]());
    }
    return unused;
}

static void libraries_with_thread_storage_load_while_threads_allocate(void) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) threads[i] = thread_start(allocate_and_use_storage, NULL);
    for (size_t i = 0; i < COPIES; i++) {
        storage_of[i] = LIBRARY_FUNCTION(load_copy_of_plugin(), plugin_thread_storage);
        copies_loaded++;
    }
    for (int i = 0; i < THREADS; i++) thread_join(threads[i]);
}

static const scenario scenarios[] = {
    SCENARIO(wrappers_may_allocate, ENVIRONMENT("LD_PRELOAD=" WRAPPERS, "QUARRY_OPTIONS=limit=1G")),
    SCENARIO(libraries_with_thread_storage_load_while_threads_allocate),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
