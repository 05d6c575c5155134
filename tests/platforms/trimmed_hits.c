/* Threads hit their caches, and the main thread empties those now and then. An emulator splits an
 * instruction that loads and stores, so a gate that relied on one would give a block two owners.
 * usage: trimmed-hits THREADS TRIMS */
#include "harness/blackbox.h"

#include <stdatomic.h>

enum { MOST_THREADS = 64, HELD = 20, WORDS = 5 };

static atomic_bool is_over;
static atomic_size_t rounds;

/* Freeing overwrites a block's first words, and its next owner overwrites them all. */
static void *hit_until_over(void *unused) {
    for (; !is_over; atomic_fetch_add_explicit(&rounds, 1, memory_order_relaxed)) {
        void **held[HELD];
        for (size_t i = 0; i < HELD; i++) {
            REQUIRE(held[i] = malloc(WORDS * sizeof(void *)));
            held[i][0] = held[i][WORDS - 1] = &held[i];
        }
        for (size_t i = 0; i < HELD; i++) {
            if (held[i][0] != &held[i] || held[i][WORDS - 1] != &held[i])
                FAIL("%p has had another owner", (void *)held[i]);
            free(held[i]);
        }
    }
    return unused;
}

int main(int argc, char **argv) {
    REQUIRE_EQUAL(argc, 3);
    size_t count = strtoul(argv[1], NULL, 10), trims = strtoul(argv[2], NULL, 10);
    REQUIRE(count > 0 && count <= MOST_THREADS);
    pthread_t threads[MOST_THREADS];
    for (size_t i = 0; i < count; i++) threads[i] = thread_start(hit_until_over, NULL);
    for (; trims > 0; trims--) {
        for (size_t warm = rounds + 30 * count; rounds < warm;) usleep(50);
        quarry_trim();
    }
    is_over = true;
    for (size_t i = 0; i < count; i++) thread_join(threads[i]);
    require_sound_heap();
}
