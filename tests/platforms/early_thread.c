/* Linked with libpthread ahead of Quarry, and run with a setting that starts a thread at start-up.
 * Before glibc 2.34, that thread needs libpthread's initialiser to have run. */
#include "support/child.h"
#include "support/process.h"
#include "support/require.h"

#include <quarry.h>
#include <stdlib.h>

static void require_thread_and_heap(void *unused) {
    (void)unused;
    REQUIRE_AT_LEAST(process_thread_count(), 2);
    void *block = calloc(1, 1);
    REQUIRE(quarry_owns(block));
    free(block);
}

int main(void) {
    require_thread_and_heap(NULL);
    REQUIRE_EQUAL(child_call(require_thread_and_heap, NULL, NULL).status, 0);
    return 0;
}
