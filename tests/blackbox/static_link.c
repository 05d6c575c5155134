/* A static program pulls in the parts of libc that lie nearest to its own malloc. It must link
 * with no duplicate symbol, and run on Quarry. */
#include "harness/blackbox.h"

#include <stdio.h>

int main(void) {
    free(served(strdup("libc's own requests")));
    REQUIRE_EQUAL(mallopt(M_TRIM_THRESHOLD, 256 * KIB), 1);
    REQUIRE_EQUAL(option("trim_threshold"), 256 * KIB);
    thread_run_many(exercise_heap_in_thread, 4);
    require_in_forked_child(exercise_heap);
    malloc_trim(0);
    void *page = served(valloc(1));
    REQUIRE_AT_LEAST(mallinfo2().uordblks, malloc_usable_size(page));
    require_sound_heap();
}
