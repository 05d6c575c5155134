/* Grows in known functions, and ends in ways that leave no report at exit. */
#include "modes.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 4 };

static void *volatile last;

static inline __attribute__((always_inline)) void take_byte(void) {
    last = malloc(1); /* the line that takes a byte */
}

static FRAME void hold_bytes(void) {
    for (int i = 0; i < 10000; i++) take_byte();
}

static FRAME void hold_briefly(void) {
    void *blocks[64];
    for (size_t i = 0; i < 64; i++) keep(blocks[i] = malloc(MIB));
    for (size_t i = 0; i < 64; i++) free(blocks[i]);
}

static FRAME void *hold_until_refused(void *unused) {
    for (void *block; (block = malloc(64 * KIB));) keep(block);
    raise(SIGKILL);
    return unused;
}

static void bytes(void) {
    hold_bytes();
}

static void spike(void) {
    hold_briefly();
    hold_bytes();
    raise(SIGKILL);
}

/* Reaches one peak, says so, and reaches a higher one when its input ends. */
static void spike_after_pause(void) {
    keep(malloc(8 * MIB));
    REQUIRE(write(STDOUT_FILENO, "\n", 1) == 1);
    REQUIRE(read(STDIN_FILENO, &(char){0}, 1) == 0);
    spike();
}

static void spike_with_one_descriptor(void) {
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){32, 32}) == 0);
    int spare = open("/dev/null", O_RDONLY);
    while (dup(spare) >= 0) continue;
    close(spare);
    spike();
}

/* Rotating a log by truncation leaves its writer's offset where it was. */
static void spike_after_log_rotation(void) {
    REQUIRE(lseek(STDERR_FILENO, MIB, SEEK_SET) == MIB);
    spike();
}

static void spike_in_child(void) {
    pid_t child = fork();
    if (child == 0) spike();
    REQUIRE(waitpid(child, NULL, 0) == child);
}

static void exhaust(void) {
    pthread_t thread;
    for (int i = 0; i < THREADS; i++) pthread_create(&thread, NULL, hold_until_refused, NULL);
    hold_until_refused(NULL);
}

/* As at the end of a coroutine's stack. */
static FRAME void stale_stack(void) {
    void *volatile *return_address = (void **)__builtin_frame_address(0) + 1;
    void *real = *return_address;
    *return_address = (void *)64;
    hold_bytes();
    *return_address = real;
}

MODES_MAIN(MODE(bytes), MODE(spike), MODE(spike_after_pause), MODE(spike_in_child), MODE(exhaust),
           MODE(stale_stack), MODE(spike_with_one_descriptor), MODE(spike_after_log_rotation))
