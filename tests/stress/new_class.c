/* One thread earns a size an exact class, and another meets that class with nothing to order the
 * two: `new_class malloc|free`. ThreadSanitizer must find no race on the table of classes. */
#include "support/require.h"
#include "support/thread.h"

#include <quarry.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    REPEATED = 4200,   /* its usual class wastes enough to earn it an exact one */
    REPEATS = 100,     /* more than that takes */
    SMALL = 100,       /* the first few are chunks, which have no entry in the page map */
    UNCACHED = 300000, /* a chunk that becomes a hole as soon as it is freed */
    ENTRY_SPAN = 1024, /* the bytes that share an entry in the page map */
};

static bool meets_by_freeing;
static _Atomic bool is_ready, has_class;

static void wait_unordered(_Atomic bool *flag) {
    while (!atomic_load_explicit(flag, memory_order_relaxed)) sched_yield();
}

/* The first call also shrinks every bin of the new cache. */
static void *meet_class(void *small) {
    quarry_free(quarry_malloc(REPEATED));
    is_ready = true;
    wait_unordered(&has_class);
    quarry_free(meets_by_freeing ? small : quarry_malloc(REPEATED));
    return NULL;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    meets_by_freeing = strcmp(argv[1], "free") == 0;
    void *small = quarry_aligned_alloc(ENTRY_SPAN, SMALL), *spacer = quarry_malloc(UNCACHED);
    pthread_t other = thread_start(meet_class, small);
    wait_unordered(&is_ready);

    size_t rounded = quarry_usable_size(quarry_malloc(REPEATED));
    for (int i = 0; i < REPEATS; i++) REQUIRE(quarry_malloc(REPEATED));
    quarry_free(spacer);
    void *exact = quarry_malloc(REPEATED);
    REQUIRE(quarry_usable_size(exact) < rounded);
    REQUIRE_EQUAL((uintptr_t)exact / ENTRY_SPAN, (uintptr_t)small / ENTRY_SPAN);

    atomic_store_explicit(&has_class, true, memory_order_relaxed);
    thread_join(other);
    return 0;
}
